#include "algorithms/plugins.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/file.h"
#include "base/log.h"

/* A plug-in runs with the server's rights, so whoever can change it can read every tenant's
 * graphs. */
static bool check_ownership(const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return error_system(error, errno, "cannot read %s", path);
    }
    return ((status.st_uid == 0 || status.st_uid == geteuid()) &&
            !(status.st_mode & (S_IWGRP | S_IWOTH))) ||
           error_set(error, ERROR_DENIED,
                     "other users can change %s; give it to root or to the server's user, and run "
                     "chmod go-w on it",
                     path);
}

static bool load(const char *path, struct error *error)
{
    if (!check_ownership(path, error)) {
        return false;
    }
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        return error_set(error, ERROR_INVALID,
                         "cannot load a plug-in: %s; build it again with this server's header, or "
                         "remove it",
                         dlerror());
    }
    const struct gs_algorithm *const *list = dlsym(library, "gs_algorithms");
    if (!list || !*list) {
        return error_set(error, ERROR_INVALID,
                         "%s is no plug-in: it lists nothing in gs_algorithms; mend or remove it",
                         path);
    }
    for (; *list; list++) {
        if (!algorithm_add(*list, error)) {
            error_prefix(error, "%s", path);
            return false;
        }
        log_info("loaded the algorithm %s from %s", (*list)->name, path);
    }
    return true;
}

static int is_library(const struct dirent *entry)
{
    const char *suffix = strrchr(entry->d_name, '.');
    return *entry->d_name != '.' && suffix && strcmp(suffix, ".so") == 0;
}

bool plugins_load(const char *folder, struct error *error)
{
    if (!check_ownership(folder, error)) {
        return false;
    }
    struct dirent **entries;
    int count = scandir(folder, &entries, is_library, alphasort);
    if (count < 0) {
        return error_system(error, errno, "cannot read the plug-ins in %s", folder);
    }
    bool ok = true;
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        ok = ok && file_path(path, error, "%s/%s", folder, entries[i]->d_name) && load(path, error);
        free(entries[i]);
    }
    free(entries);
    return ok;
}
