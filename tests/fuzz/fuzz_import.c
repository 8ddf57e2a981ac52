/* Fuzzes a whole import, as a dry run. The first line holds the hints, separated by '|': flags,
 * format, encoding, member, delimiter, and the source, target and weight columns. The files follow,
 * with BOUNDARY between them. The import must either refuse them as the user's fault or report a
 * consistent graph, and it must free all its memory. With the flag z, compressing the input with
 * gzip must make no difference. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "base/memory.h"
#include "base/util.h"
#include "storage/import/import.h"
#include "tests/fuzz/fuzz.h"

#define BOUNDARY "\n--next--\n"
#define MOST_FILES 4

struct files {
    size_t count;
    int fds[MOST_FILES];
    char paths[MOST_FILES][32];
    struct import_input inputs[MOST_FILES];
};

static const char *next_word(char **line)
{
    const char *word = strsep(line, "|");
    return word && *word ? word : NULL;
}

static struct import_hints read_hints(char *line, const char *flags)
{
    struct import_hints hints = {
        .direction = strchr(flags, 'u')   ? IMPORT_UNDIRECTED
                     : strchr(flags, 'd') ? IMPORT_DIRECTED
                                          : IMPORT_DIRECTION_AUTO,
        .duplicates = strchr(flags, 's')   ? IMPORT_SUM
                      : strchr(flags, 'e') ? IMPORT_REFUSE
                                           : IMPORT_KEEP_LEAST,
        .header = strchr(flags, 'h')   ? IMPORT_HEADER_PRESENT
                  : strchr(flags, 'n') ? IMPORT_HEADER_ABSENT
                                       : IMPORT_HEADER_AUTO,
    };
    const char **words[] = {&hints.format,       &hints.encoding,      &hints.member,
                            &hints.delimiter,    &hints.source_column, &hints.target_column,
                            &hints.weight_column};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        *words[i] = next_word(&line);
    }
    return hints;
}

static void add_file(struct files *files, const char *bytes, size_t size, bool compress)
{
    size_t place = files->count++;
    int fd = files->fds[place] = memfd_create("input", 0);
    REQUIRE(fd >= 0);
    if (compress) {
        gzFile packed = gzdopen(dup(fd), "w1");
        REQUIRE(packed && gzfwrite(bytes, 1, size, packed) == size && gzclose(packed) == Z_OK);
    } else {
        REQUIRE(write(fd, bytes, size) == (ssize_t)size);
    }
    snprintf(files->paths[place], sizeof files->paths[place], "/proc/self/fd/%d", fd);
    files->inputs[place] = (struct import_input){.path = files->paths[place], .name = "input"};
}

static void add_files(struct files *files, const char *at, const char *end, bool compress)
{
    const char *cut;
    while (files->count + 1 < MOST_FILES &&
           (cut = memmem(at, (size_t)(end - at), BOUNDARY, strlen(BOUNDARY)))) {
        add_file(files, at, (size_t)(cut - at), compress);
        at = cut + strlen(BOUNDARY);
    }
    add_file(files, at, (size_t)(end - at), compress);
}

/* With `has_vertices`, the last of several files lists the vertices. */
static bool import(struct files *files, const struct import_hints *hints, bool has_vertices,
                   struct import_report *report)
{
    char folder[32];
    snprintf(folder, sizeof folder, "graph-%d", (int)getpid());
    struct import_options options = {
        .parts = files->inputs,
        .part_count = files->count,
        .hints = *hints,
        .dry_run = true,
        .folder = folder,
        .memory = IMPORT_MIN_MEMORY,
        .threads = 1,
        .max_bytes = 4 * MIB,
        .max_stored = MIB,
    };
    if (has_vertices && files->count > 1) {
        options.vertices = files->inputs[--options.part_count];
    }
    struct import_control control = {0};
    struct error error = {0};
    uint64_t memory = memory_in_use();
    bool ok = import_run(&options, &control, report, &error);
    REQUIRE(memory_in_use() == memory && access(folder, F_OK) != 0);
    if (ok) {
        REQUIRE(report->facts.vertices > 0 && report->facts.edges <= report->records);
        REQUIRE(report->format && *report->compression && *report->encoding);
    } else if ((error.kind != ERROR_INVALID && error.kind != ERROR_QUOTA) || !*error.message) {
        fprintf(stderr, "%s: %s\n", error_kind_name(error.kind), error.message);
        abort();
    }
    while (files->count > 0) {
        close(files->fds[--files->count]);
    }
    return ok;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char line[256] = "";
    const char *text = (const char *)data;
    const char *body = memchr(text, '\n', MIN(size, sizeof line));
    if (!body) {
        return 0;
    }
    memcpy(line, text, (size_t)(body++ - text));
    char *rest = line;
    const char *flags = strsep(&rest, "|");
    struct import_hints hints = read_hints(rest, flags);
    bool has_vertices = strchr(flags, 'v');

    struct files files = {0};
    struct import_report plain = {0};
    add_files(&files, body, text + size, false);
    /* Blank parts are not in the report, and might be compressed as deeply as is allowed. */
    bool alone = files.count == 1;
    if (import(&files, &hints, has_vertices, &plain) && strchr(flags, 'z') && alone &&
        strcmp(plain.compression, "none") == 0) {
        struct import_report packed = {0};
        add_files(&files, body, text + size, true);
        REQUIRE(import(&files, &hints, has_vertices, &packed));
        REQUIRE(packed.records == plain.records && packed.facts.edges == plain.facts.edges &&
                packed.facts.vertices == plain.facts.vertices);
    }
    return 0;
}
