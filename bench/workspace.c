#include "bench/workspace.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/util.h"

static bool make_temporary(struct workspace *workspace, struct error *error)
{
    /* Unlike /tmp, /var/tmp is seldom kept in memory. */
    const char *parent = getenv("TMPDIR");
    parent = parent && *parent ? parent : "/var/tmp";
    if (!file_path(workspace->folder, error, "%s/gsbench-XXXXXX", parent)) {
        return false;
    }
    workspace->temporary = mkdtemp(workspace->folder) != NULL;
    return workspace->temporary ||
           error_system(error, errno, "give --data; cannot create a folder in %s", parent);
}

/* `run` and the stores get deleted, so a folder that is somebody else's must not be used. */
static bool take_lock(struct workspace *workspace, struct error *error)
{
    const char *folder = workspace->folder;
    char path[PATH_MAX];
    if (!file_path(path, error, "%s/gsbench.lock", folder)) {
        return false;
    }
    const char *const own[] = {workspace->run, workspace->store, workspace->baseline};
    for (size_t i = 0; i < COUNT_OF(own); i++) {
        if (access(path, F_OK) != 0 && access(own[i], F_OK) == 0) {
            return error_set(error, ERROR_CONFLICT, "%s is not gsbench's; give --data a new folder",
                             own[i]);
        }
    }
    workspace->lock = file_open(path, O_RDWR | O_CREAT, error);
    return workspace->lock >= 0 &&
           (flock(workspace->lock, LOCK_EX | LOCK_NB) == 0 ||
            error_set(error, ERROR_BUSY, "another gsbench is using %s; wait for it", folder));
}

bool workspace_open(struct workspace *workspace, const char *folder, struct error *error)
{
    *workspace = (struct workspace){.lock = -1};
    bool ok = folder ? file_path(workspace->folder, error, "%s", folder) &&
                           file_make_folder(folder, error)
                     : make_temporary(workspace, error);
    ok = ok && file_path(workspace->store, error, "%s/store", workspace->folder) &&
         file_path(workspace->baseline, error, "%s/baseline", workspace->folder) &&
         file_path(workspace->run, error, "%s/run", workspace->folder) &&
         take_lock(workspace, error);
    if (!ok) {
        workspace_close(workspace);
    }
    return ok;
}

void workspace_close(struct workspace *workspace)
{
    struct error error;
    if (workspace->temporary && !file_remove(workspace->folder, &error)) {
        log_warning("%s", error.message);
    }
    if (workspace->lock >= 0) {
        close(workspace->lock);
    }
}

static bool copy_file(const char *from, const char *to, struct error *error)
{
    int input = file_open(from, O_RDONLY, error);
    if (input < 0) {
        return false;
    }
    int output = file_open(to, O_WRONLY | O_CREAT | O_EXCL, error);
    ssize_t count = output < 0 ? -1 : 1;
    while (count > 0) {
        count = sendfile(output, input, NULL, GIB);
    }
    bool ok = output >= 0 && (count == 0 || error_system(error, errno, "cannot write %s", to)) &&
              file_sync(output, to, error);
    if (output >= 0) {
        close(output);
    }
    close(input);
    return ok;
}

/* The catalogue and the lock are at the top level and change, so they are copied. Graph files lie
 * deeper and never change, so a hard link is enough. */
static bool clone_entry(const struct workspace *workspace, const char *store, const FTSENT *entry,
                        struct error *error)
{
    char to[PATH_MAX];
    if (!file_path(to, error, "%s%s", workspace->run, entry->fts_path + strlen(store))) {
        return false;
    }
    switch (entry->fts_info) {
    case FTS_D:
        return file_make_folder(to, error);
    case FTS_F:
        return (entry->fts_level > 1 && link(entry->fts_path, to) == 0) ||
               copy_file(entry->fts_path, to, error);
    case FTS_DNR:
    case FTS_ERR:
    case FTS_NS:
        return error_system(error, entry->fts_errno, "cannot read %s", entry->fts_path);
    default:
        return true;
    }
}

bool workspace_clone_store(const struct workspace *workspace, const char *store,
                           struct error *error)
{
    if (!file_remove(workspace->run, error)) {
        return false;
    }
    char *roots[] = {(char *)store, NULL};
    FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    if (!walk) {
        return error_system(error, errno, "cannot read %s", store);
    }
    bool ok = true;
    for (const FTSENT *entry; ok && (entry = fts_read(walk));) {
        ok = clone_entry(workspace, store, entry, error);
    }
    fts_close(walk);
    return ok;
}
