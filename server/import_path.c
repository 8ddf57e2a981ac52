#include "server/import_path.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "server/ingest.h"
#include "server/server.h"

#define MAX_PATH_IMPORTS 32 /* of one tenant, unfinished: each holds descriptors */

struct opening {
    struct task task;
    struct call *call;
    struct ingest_source source;
    char folders[PATH_MAX];
    char paths[INGEST_PARTS][PATH_MAX];
    struct error error;
};

/* What follows the folder in `path`, or NULL if it does not start with it. */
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
    /* No outcome may depend on what the data folder holds. So near it, no path may lead in and out
     * again, and a missing file is refused like one in there. */
    bool wary = overlaps_data(data, folder);
    if (wary && (strncmp(rest, "../", 3) == 0 || strstr(rest, "/.."))) {
        close(base);
        return -EXDEV;
    }
    how.resolve |= wary ? RESOLVE_NO_SYMLINKS : 0;
    int fd = (int)syscall(SYS_openat2, base, *rest ? rest : ".", &how, sizeof how);
    fd = fd < 0 ? -errno : fd;
    close(base);
    return wary && fd < 0 && fd != -ENOSYS ? -EXDEV : fd;
}

/* The same, or -EXDEV if the path is in none of the folders. */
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

/* An import folder may enclose the data folder, where other tenants' files are. */
static bool is_outside_data(const struct folder *folder, const char *link)
{
    char data[PATH_MAX];
    char file[PATH_MAX];
    return realpath(folder->root, data) && realpath(link, file) &&
           !skip_folder(file, data, strlen(data));
}

static bool refuse(struct opening *opening, const struct ingest_file *file, int code)
{
    struct error *error = &opening->error;
    if (code == EXDEV) {
        return error_set(error, ERROR_DENIED,
                         "the server reads only below its import folders (%.200s), and follows no "
                         "link out of them; give the full path of a file there, or upload the file",
                         *opening->folders ? opening->folders : "it has no --import-folders");
    }
    if (code == ENOENT || code == ENOTDIR) {
        return error_set(error, ERROR_NOT_FOUND, "the server has no file %s; check the path",
                         file->name);
    }
    if (code == ENOSYS) {
        return error_set(error, ERROR_IO, "importing by path needs Linux 5.6; upload the file");
    }
    return error_system(error, code, "the server cannot open %s", file->name);
}

static bool open_part(struct opening *opening, enum ingest_part part)
{
    struct ingest_file *file = &opening->source.files[part];
    int found = find(&opening->call->server->folder, opening->folders, opening->paths[part]);
    if (found < 0) {
        return refuse(opening, file, -found);
    }
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", found);
    struct stat status;
    if (!is_outside_data(&opening->call->server->folder, link)) {
        refuse(opening, file, EXDEV);
    } else if (fstat(found, &status) != 0 || !S_ISREG(status.st_mode)) {
        error_set(&opening->error, ERROR_INVALID, "%s is no regular file; name one", file->name);
    } else if ((file->fd = open(link, O_RDONLY | O_NONBLOCK | O_CLOEXEC)) < 0) {
        refuse(opening, file, errno);
    } else {
        file->present = true;
        opening->source.bytes += (uint64_t)status.st_size;
    }
    close(found);
    return file->present;
}

static void open_files(struct task *task)
{
    struct opening *opening = CONTAINER_OF(task, struct opening, task);
    if (open_part(opening, INGEST_EDGES) && *opening->paths[INGEST_VERTICES]) {
        open_part(opening, INGEST_VERTICES);
    }
}

static void close_files(struct task *task)
{
    struct opening *opening = CONTAINER_OF(task, struct opening, task);
    ingest_remove_files(&opening->call->server->folder, &opening->source);
}

static void finish_refusal(struct task *task)
{
    struct opening *opening = CONTAINER_OF(task, struct opening, task);
    opening->call->caller.tenant->path_imports--;
    call_finish(opening->call, &opening->error);
}

static void finish_opening(struct task *task)
{
    struct opening *opening = CONTAINER_OF(task, struct opening, task);
    struct call *call = opening->call;
    if (opening->error.kind != ERROR_NONE ||
        !ingest_start(call, &opening->source, &opening->error)) {
        pool_run(&call->server->pools[POOL_FILES], task, close_files, finish_refusal);
    }
}

bool import_path_start(struct call *call, const cJSON *params, struct error *error)
{
    static const char *const keys[INGEST_PARTS] = {"path", "vertices_path"};
    struct tenant *tenant = call->caller.tenant;
    if (tenant->path_imports >= MAX_PATH_IMPORTS) {
        return error_set(error, ERROR_BUSY, "you have %d imports by path under way; wait for one",
                         MAX_PATH_IMPORTS);
    }
    struct opening *opening = call_make_state(call, sizeof *opening, error);
    if (!opening || !ingest_describe(call, params, &opening->source, error)) {
        return false;
    }
    opening->call = call;
    opening->source.by_path = true;
    memcpy(opening->folders, call->server->settings->import_folders, PATH_MAX);
    for (int part = 0; part < INGEST_PARTS; part++) {
        snprintf(opening->paths[part], PATH_MAX, "%s", json_get_string(params, keys[part], ""));
        ingest_name_file(&opening->source.files[part], opening->paths[part]);
    }
    tenant->path_imports++;
    pool_run(&call->server->pools[POOL_FILES], &opening->task, open_files, finish_opening);
    return true;
}
