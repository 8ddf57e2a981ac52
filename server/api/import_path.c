#include "server/api/import_path.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "protocol/field.h"
#include "server/api/api.h"
#include "server/ingest/ingest.h"

#define MAX_PATH_IMPORTS 32 /* unfinished ones per tenant; each holds descriptors */

struct path_import {
    struct ingest_request request;
    char folders[PATH_MAX];
    size_t counts[INPUT_ROLES]; /* of the paths that were given */
    size_t starts[INPUT_ROLES]; /* in `paths` */
    char paths[];               /* each ends with a NUL */
};

/* Returns the part of `path` after `folder`, or NULL if `path` is not below `folder`. */
static const char *skip_folder(const char *path, const char *folder, size_t length)
{
    while (length && folder[length - 1] == '/') {
        length--;
    }
    bool below = strncmp(path, folder, length) == 0 && path[length] == '/';
    return below ? path + length + strspn(path + length, "/") : NULL;
}

static bool overlaps_data(const struct folder *data, const char *folder)
{
    char one[PATH_MAX];
    char other[PATH_MAX];
    return !realpath(data->root, one) || !realpath(folder, other) || strcmp(one, other) == 0 ||
           skip_folder(one, other, strlen(other)) || skip_folder(other, one, strlen(one));
}

/* O_PATH does not open the file, so a FIFO cannot block and a device is not woken. Returns a
 * descriptor, or a negated errno. */
static int find_beneath(const struct folder *data, const char *folder, const char *rest)
{
    int base = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (base < 0) {
        return -errno;
    }
    struct open_how how = {.flags = O_PATH | O_CLOEXEC,
                           .resolve = RESOLVE_BENEATH | RESOLVE_NO_MAGICLINKS};
    /* The reply must not reveal what the data folder holds. So if the import folder overlaps the
     * data folder, ".." and symbolic links are refused, since they could lead in and out again, and
     * a missing file gets the same error as a file in the data folder. */
    bool near_data = overlaps_data(data, folder);
    if (near_data && (strncmp(rest, "../", 3) == 0 || strstr(rest, "/.."))) {
        close(base);
        return -EXDEV;
    }
    how.resolve |= near_data ? RESOLVE_NO_SYMLINKS : 0;
    int fd = (int)syscall(SYS_openat2, base, *rest ? rest : ".", &how, sizeof how);
    fd = fd < 0 ? -errno : fd;
    close(base);
    return near_data && fd < 0 && fd != -ENOSYS ? -EXDEV : fd;
}

/* Tries find_beneath on each of the colon-separated `folders`. Returns -EXDEV if the path is in
 * none of them. */
static int find(const struct folder *data, const char *folders, const char *path)
{
    int fd = -EXDEV;
    for (size_t length; *folders && fd == -EXDEV; folders += length + (folders[length] == ':')) {
        length = strcspn(folders, ":");
        const char *rest = length ? skip_folder(path, folders, length) : NULL;
        if (rest) {
            char folder[PATH_MAX];
            snprintf(folder, sizeof folder, "%.*s", (int)length, folders);
            fd = find_beneath(data, folder, rest);
        }
    }
    return fd;
}

struct link {
    char text[32];
};

static struct link link_to(int fd)
{
    struct link link;
    snprintf(link.text, sizeof link.text, "/proc/self/fd/%d", fd);
    return link;
}

/* An import folder may enclose the data folder, where other tenants' files are. */
static bool is_outside_data(const struct folder *folder, const char *link)
{
    char data[PATH_MAX];
    char file[PATH_MAX];
    return realpath(folder->root, data) && realpath(link, file) && strcmp(file, data) != 0 &&
           !skip_folder(file, data, strlen(data));
}

static bool refuse(const struct path_import *opening, const char *path, int code,
                   struct error *error)
{
    if (code == EXDEV) {
        return error_set(error, ERROR_DENIED,
                         "the server reads only below its import folders (%.200s), and follows no "
                         "link out of them; give the full path of a file there, or upload the file",
                         *opening->folders ? opening->folders : "it has no --import-folders");
    }
    if (code == ENOENT || code == ENOTDIR) {
        return error_set(error, ERROR_NOT_FOUND, "the server has no file %.400s; check the path",
                         path);
    }
    if (code == ENOSYS) {
        return error_set(error, ERROR_IO, "importing by path needs Linux 5.6; upload the file");
    }
    return error_system(error, code, "the server cannot open %.400s", path);
}

static int find_allowed(void *context, const char *path, struct error *error)
{
    const struct path_import *opening = context;
    const struct folder *data = &api_server(opening->request.call)->datastore.folder;
    int found = find(data, opening->folders, path);
    if (found >= 0 && !is_outside_data(data, link_to(found).text)) {
        close(found);
        found = -EXDEV;
    }
    if (found < 0) {
        refuse(opening, path, -found, error);
    }
    return MAX(found, -1);
}

static bool open_file(struct path_import *opening, enum input_role role, struct input_file *file,
                      const char *path)
{
    struct error *error = &opening->request.error;
    int found = find_allowed(opening, path, error);
    if (found < 0) {
        return false;
    }
    ingest_inputs_name_file(file, path);
    struct stat status;
    if (fstat(found, &status) != 0 || !S_ISREG(status.st_mode)) {
        error_set(error, ERROR_INVALID, "%s is no regular file; name one", file->name);
    } else if ((file->fd = open(link_to(found).text, O_RDONLY | O_NONBLOCK | O_CLOEXEC)) < 0) {
        refuse(opening, path, errno, error);
    } else if (!descriptors_take_path_file(opening->request.inputs.tenant, error)) {
        close(file->fd);
    } else {
        file->present = true;
        file->size = (uint64_t)status.st_size;
        ingest_inputs_hash(&opening->request.inputs, role, path, strlen(path) + 1);
    }
    close(found);
    return file->present;
}

static bool open_parts(struct path_import *opening, enum input_role role, struct parts *parts)
{
    struct ingest_request *request = &opening->request;
    struct input_file *first = &request->inputs.files[role];
    parts->find = find_allowed;
    parts->context = opening;
    parts->most = request->inputs.max_further_parts / 2 + 1;
    bool ok = parts_gather(parts, opening->paths + opening->starts[role], opening->counts[role],
                           &request->error);
    const char *path = parts->paths.data;
    for (size_t i = 0; ok && i < parts->count; i++, path += strlen(path) + 1) {
        struct input_file *file =
            i ? ingest_inputs_add_part(&request->inputs, first, path, &request->error) : first;
        ok = file && open_file(opening, role, file, path);
    }
    text_free(&parts->paths);
    return ok;
}

static void open_edges(struct path_import *opening)
{
    struct ingest_inputs *inputs = &opening->request.inputs;
    const char *given = opening->paths + opening->starts[INPUT_VERTICES];
    struct parts parts = {
        .wants_vertices = !opening->counts[INPUT_VERTICES] || !*given,
        .wants_direction = inputs->options.direction == IMPORT_DIRECTION_AUTO,
    };
    const char *vertices = parts.wants_vertices ? parts.vertices : given;
    if (open_parts(opening, INPUT_EDGES, &parts) && *vertices) {
        open_file(opening, INPUT_VERTICES, &inputs->files[INPUT_VERTICES], vertices);
    }
    if (parts.has_direction) {
        inputs->options.direction = parts.directed ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    }
    inputs->notes = parts.notes;
}

static void open_files(struct pool_work *work)
{
    struct path_import *opening = CONTAINER_OF(work, struct path_import, request.work);
    if (opening->counts[INPUT_EDGES]) {
        open_edges(opening);
    }
    for (int role = INPUT_REMOVALS; role < INPUT_ROLES; role++) {
        if (opening->counts[role] && opening->request.error.kind == ERROR_NONE) {
            open_parts(opening, role, &(struct parts){0});
        }
    }
}

static void finish_opening(struct pool_work *work)
{
    ingest_submit(CONTAINER_OF(work, struct ingest_request, work));
}

static struct path_import *read_paths(struct call *call, const cJSON *params, const char *edges_key,
                                      struct error *error)
{
    const char *const keys[INPUT_ROLES] = {edges_key, "vertices_path", "remove", "remove_vertices"};
    size_t counts[INPUT_ROLES];
    size_t starts[INPUT_ROLES];
    struct text paths = {0};
    for (int role = 0; role < INPUT_ROLES; role++) {
        const cJSON *value = field_get(params, keys[role]);
        starts[role] = paths.length;
        counts[role] = value ? field_read_vertices(value, &paths) : 0;
    }
    struct path_import *opening =
        paths.failed ? NULL : call_make_state(call, sizeof *opening + paths.length, error);
    if (!opening) {
        error_memory(error);
    } else if (paths.data) {
        memcpy(opening->paths, paths.data, paths.length);
        memcpy(opening->counts, counts, sizeof counts);
        memcpy(opening->starts, starts, sizeof starts);
    }
    text_free(&paths);
    return opening;
}

static bool start(struct call *call, const cJSON *params, enum ingest_purpose purpose,
                  struct error *error)
{
    struct tenant *tenant = call->caller.tenant;
    if (tenant->path_imports >= MAX_PATH_IMPORTS) {
        return error_set(error, ERROR_BUSY, "you have %d imports by path under way; wait for one",
                         MAX_PATH_IMPORTS);
    }
    struct path_import *opening =
        read_paths(call, params, purpose == INGEST_IMPORT ? "path" : "add", error);
    if (!opening || !ingest_parse_request(&api_server(call)->ingests, call, params, purpose, true,
                                          &opening->request.inputs, error)) {
        return false;
    }
    opening->request.call = call;
    memcpy(opening->folders, api_server(call)->runtime.settings->import_folders, PATH_MAX);
    tenant->path_imports++;
    pool_run(&api_server(call)->runtime.pools[POOL_FILES], &opening->request.work, open_files,
             finish_opening);
    return true;
}

bool import_path_start(struct call *call, const cJSON *params, struct error *error)
{
    return start(call, params, INGEST_IMPORT, error);
}

bool import_path_update(struct call *call, const cJSON *params, struct error *error)
{
    if (!field_get(params, "add") && field_get(params, "vertices_path")) {
        return error_set(
            error, ERROR_INVALID,
            "a vertex file goes with additions; give 'add' too, if only an empty file");
    }
    return (field_get(params, "add") || field_get(params, "remove") ||
            field_get(params, "remove_vertices") ||
            error_set(error, ERROR_INVALID, "give 'add', 'remove' or 'remove_vertices'")) &&
           start(call, params, INGEST_UPDATE, error);
}
