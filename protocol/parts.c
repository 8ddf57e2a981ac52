#include "protocol/parts.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/properties.h"
#include "base/util.h"

static const char *next_path(const char *path)
{
    return path + strlen(path) + 1;
}

__attribute__((format(printf, 2, 3))) static void note(struct parts *parts, const char *format, ...)
{
    struct parts_notes *notes = &parts->notes;
    if (notes->count < PARTS_NOTES) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(notes->lines[notes->count++], sizeof notes->lines[0], format, arguments);
        va_end(arguments);
    }
}

static bool ends_with(const char *text, size_t length, const char *suffix)
{
    size_t size = strlen(suffix);
    return length > size && memcmp(text + length - size, suffix, size) == 0;
}

/* The length of a name without its compressor's suffix. */
static size_t plain_length(const char *name)
{
    static const char *const suffixes[] = {".gz", ".zst", ".xz", ".bz2"};
    size_t length = strlen(name);
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        if (ends_with(name, length, suffixes[i])) {
            return length - strlen(suffixes[i]);
        }
    }
    return length;
}

/* Returns the length of `name` without `extension` and any compressor's suffix, or 0 if it has
 * another extension. */
static size_t stem_length(const char *name, const char *extension)
{
    size_t length = plain_length(name);
    return ends_with(name, length, extension) ? length - strlen(extension) : 0;
}

static bool is_companion(const char *name, const char *edges, const char *extension)
{
    size_t stem = stem_length(edges, ".e");
    return stem_length(name, extension) == stem && memcmp(name, edges, stem) == 0;
}

/* The only .e file among the names, or NULL. */
static const char *find_edges(const char *name, size_t count)
{
    const char *found = NULL;
    for (size_t i = 0; i < count; i++, name = next_path(name)) {
        if (stem_length(name, ".e")) {
            if (found) {
                return NULL;
            }
            found = name;
        }
    }
    return found;
}

/* Whether two names differ only in their numbers, or in their last two letters, as the output files
 * of `split` do. */
static bool are_alike(const char *one, const char *other)
{
    const char *one_end = one + plain_length(one);
    const char *other_end = other + plain_length(other);
    size_t length = (size_t)(one_end - one);
    if (length > 2 && other + length == other_end && memcmp(one, other, length - 2) == 0 &&
        islower((unsigned char)one_end[-2]) && islower((unsigned char)other_end[-2]) &&
        (length == 3 || !isalpha((unsigned char)one_end[-3]))) {
        return true;
    }
    while (one < one_end && other < other_end) {
        size_t digits = strspn(one, "0123456789");
        size_t other_digits = strspn(other, "0123456789");
        if (digits && other_digits) {
            one += digits;
            other += other_digits;
        } else if (*one++ != *other++) {
            return false;
        }
    }
    return one == one_end && other == other_end;
}

/* Hadoop and Spark leave _SUCCESS and .crc files beside their parts. */
static bool is_clutter(const char *name)
{
    return *name == '.' || *name == '_' || strncasecmp(name, "readme", 6) == 0 ||
           strncasecmp(name, "license", 7) == 0;
}

static bool read_names(const struct parts *parts, int found, const char *folder, struct text *names,
                       size_t *count, struct error *error)
{
    int fd = openat(found, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd < 0 ? NULL : fdopendir(fd);
    int code = errno;
    if (!listing && fd >= 0) {
        close(fd);
    }
    while (listing && parts->count + *count <= parts->most) {
        errno = 0;
        const struct dirent *entry = readdir(listing);
        code = errno;
        if (!entry) {
            break;
        }
        if (!is_clutter(entry->d_name)) {
            text_append(names, entry->d_name, strlen(entry->d_name) + 1);
            ++*count;
        }
    }
    if (listing) {
        closedir(listing);
    }
    if (code != 0) {
        return error_system(error, code, "cannot list %.300s", folder);
    }
    if (*count == 0 && parts->count <= parts->most) {
        return error_set(error, ERROR_INVALID, "the folder %.300s holds no graph; name a file",
                         folder);
    }
    if (parts->count + *count > parts->most) {
        return error_set(error, ERROR_QUOTA, "%.300s makes more than %zu parts; join some of them",
                         folder, parts->most);
    }
    return !names->failed || error_memory(error);
}

static bool add_path(struct parts *parts, const char *path, struct error *error)
{
    text_append(&parts->paths, path, strlen(path) + 1);
    parts->count++;
    return !parts->paths.failed || error_memory(error);
}

static bool add_member(struct parts *parts, const char *folder, const char *name,
                       struct error *error)
{
    char path[PATH_MAX];
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    return file_path(path, error, "%s%s%s", folder, slash, name) && add_path(parts, path, error);
}

static int compare_names(const void *one, const void *other)
{
    return strverscmp(*(const char *const *)one, *(const char *const *)other);
}

/* Adds a folder's files, whose names must all be alike. Otherwise a table of vertices beside a
 * table of edges would be read as more edges. */
static bool add_alike(struct parts *parts, const char *folder, const char *name, size_t count,
                      struct error *error)
{
    const char **sorted = memory_zeroed(count, sizeof *sorted);
    if (!sorted) {
        return error_memory(error);
    }
    for (size_t i = 0; i < count; i++, name = next_path(name)) {
        sorted[i] = name;
    }
    qsort(sorted, count, sizeof *sorted, compare_names);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        ok = are_alike(sorted[0], sorted[i])
                 ? add_member(parts, folder, sorted[i], error)
                 : error_set(error, ERROR_INVALID,
                             "%.150s holds %.100s and %.100s, which do not look like parts of one "
                             "graph; name the files that are",
                             folder, sorted[0], sorted[i]);
    }
    if (ok && count > 1) {
        note(parts, "the folder's %zu parts run from %.90s to %.90s", count, sorted[0],
             sorted[count - 1]);
    } else if (ok) {
        note(parts, "the folder's graph is %.200s", sorted[0]);
    }
    memory_free(sorted);
    return ok;
}

/* Returns the .e file of a Graphalytics folder, or NULL if this is not one. Such a folder also
 * holds the expected results. */
static const char *find_data_set(const char *name, size_t count)
{
    const char *edges = find_edges(name, count);
    for (size_t i = 0; edges && i < count; i++, name = next_path(name)) {
        if (is_companion(name, edges, ".v")) {
            return edges;
        }
    }
    return NULL;
}

static bool add_folder(struct parts *parts, int found, const char *folder, struct error *error)
{
    struct text names = {0};
    size_t count = 0;
    bool ok = read_names(parts, found, folder, &names, &count, error);
    const char *edges = ok ? find_data_set(names.data, count) : NULL;
    ok = ok && add_alike(parts, folder, edges ? edges : names.data, edges ? 1 : count, error);
    text_free(&names);
    return ok;
}

static bool add(struct parts *parts, const char *path, struct error *error)
{
    int found = parts->find(parts->context, path, error);
    if (found < 0) {
        return false;
    }
    struct stat status;
    bool ok = fstat(found, &status) == 0 && S_ISDIR(status.st_mode)
                  ? add_folder(parts, found, path, error)
                  : add_path(parts, path, error);
    close(found);
    return ok;
}

/* Looks for the file with `extension` beside the .e file. Sets `*found` to its descriptor, or to -1
 * if there is no such regular file. */
static bool find_companion(const struct parts *parts, const char *extension, const char *compressor,
                           char path[PATH_MAX], int *found, struct error *error)
{
    const char *edges = parts->paths.data;
    *found = -1;
    if (!file_path(path, error, "%.*s%s%s", (int)stem_length(edges, ".e"), edges, extension,
                   compressor)) {
        return false;
    }
    struct error cause;
    int fd = parts->find(parts->context, path, &cause);
    if (fd < 0 && cause.kind != ERROR_NOT_FOUND && cause.kind != ERROR_DENIED) {
        *error = cause;
        return false;
    }
    struct stat status;
    if (fd >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode)) {
        *found = fd;
    } else if (fd >= 0) {
        close(fd);
    }
    return true;
}

static bool take_vertices(struct parts *parts, struct error *error)
{
    const char *edges = parts->paths.data;
    const char *const compressors[] = {
        edges + plain_length(edges), "", ".gz", ".zst", ".xz", ".bz2"};
    for (size_t i = 0; i < COUNT_OF(compressors); i++) {
        int found;
        if (!find_companion(parts, ".v", compressors[i], parts->vertices, &found, error)) {
            return false;
        }
        if (found >= 0) {
            close(found);
            note(parts, "the vertices are those of %.100s, which lies beside %.100s",
                 basename(parts->vertices), basename(edges));
            return true;
        }
    }
    *parts->vertices = '\0';
    return true;
}

/* Looks for the line `graph.NAME.directed = true`. */
static bool parse_direction(struct parts *parts, char *text, const char *path, struct error *error)
{
    if (!properties_direction(text, path, &parts->has_direction, &parts->directed, error)) {
        return false;
    }
    if (parts->has_direction) {
        note(parts, "the graph is %s, as %.200s says", parts->directed ? "directed" : "undirected",
             basename(path));
    }
    return true;
}

static bool take_direction(struct parts *parts, struct error *error)
{
    char path[PATH_MAX];
    int found;
    if (!find_companion(parts, ".properties", "", path, &found, error)) {
        return false;
    }
    if (found < 0) {
        return true;
    }
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", found);
    int fd = open(link, O_RDONLY | O_CLOEXEC);
    char text[PROPERTIES_BYTES + 1] = "";
    struct stat status;
    bool ok =
        fd >= 0 && fstat(fd, &status) == 0
            ? file_read_at(fd, path, text, MIN((size_t)status.st_size, PROPERTIES_BYTES), 0, error)
            : error_system(error, errno, "cannot read %.300s", path);
    if (fd >= 0) {
        close(fd);
    }
    close(found);
    return ok && parse_direction(parts, text, path, error);
}

bool parts_gather(struct parts *parts, const char *paths, size_t count, struct error *error)
{
    /* A shell's `x.*` also matches x.v and x.properties, which hold no edges. */
    const char *edges = find_edges(paths, count);
    const char *vertices = NULL;
    for (size_t i = 0; i < count; i++, paths = next_path(paths)) {
        if (edges && is_companion(paths, edges, ".v")) {
            vertices = paths;
        } else if (!(edges && is_companion(paths, edges, ".properties")) &&
                   !add(parts, paths, error)) {
            return false;
        }
    }
    if (parts->count == 1 && stem_length(parts->paths.data, ".e")) {
        return (!parts->wants_vertices || take_vertices(parts, error)) &&
               (!parts->wants_direction || take_direction(parts, error));
    }
    return !vertices ||
           error_set(error, ERROR_INVALID,
                     "%.300s lists vertices; name it with --vertices, not as a part", vertices);
}
