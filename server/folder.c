#include "server/folder.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bitmap.h"
#include "base/file.h"
#include "base/log.h"

static const char *const area_names[FOLDER_AREAS] = {"graphs", "results", "uploads"};

static struct path join(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder->root, name);
    return path;
}

struct path folder_path(const struct folder *folder, enum folder_area area, uint64_t number)
{
    char name[32];
    snprintf(name, sizeof name, "%s/%" PRIu64, area_names[area], number);
    return join(folder, name);
}

struct path folder_area_path(const struct folder *folder, enum folder_area area)
{
    return join(folder, area_names[area]);
}

struct path folder_catalogue_path(const struct folder *folder)
{
    return join(folder, "catalogue.db");
}

static bool take_lock(struct folder *folder, struct error *error)
{
    folder->lock = file_open(join(folder, "lock").text, O_RDWR | O_CREAT, error);
    if (folder->lock < 0) {
        return false;
    }
    if (flock(folder->lock, LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    if (errno != EWOULDBLOCK) {
        return error_system(error, errno, "cannot lock %s", folder->root);
    }
    return error_set(error, ERROR_CONFLICT,
                     "another graphshared is already using %s; stop it, or choose another --data",
                     folder->root);
}

static bool holds_numbered(const char *path)
{
    DIR *listing = opendir(path);
    if (!listing) {
        return false;
    }
    const struct dirent *item;
    while ((item = readdir(listing)) && !isdigit((unsigned char)item->d_name[0])) {
    }
    bool found = item != NULL;
    closedir(listing);
    return found;
}

/* With an empty catalogue, the sweep would take whatever is there for leftovers. */
static bool check_catalogued(const struct folder *folder, const char *area, struct error *error)
{
    struct stat status;
    bool catalogued = stat(folder_catalogue_path(folder).text, &status) == 0 && status.st_size > 0;
    return catalogued || !holds_numbered(area) ||
           error_set(error, ERROR_CORRUPT,
                     "%s holds files, but catalogue.db beside it is missing or empty; restore "
                     "that, or choose another --data",
                     area);
}

bool folder_open(struct folder *folder, const char *root, struct error *error)
{
    folder->lock = -1;
    if (snprintf(folder->root, sizeof folder->root, "%s", root) >= (int)sizeof folder->root) {
        return error_set(error, ERROR_INVALID, "the data folder's path is too long");
    }
    if (!file_make_folder(root, error) || !take_lock(folder, error)) {
        return false;
    }
    for (int area = 0; area < FOLDER_AREAS; area++) {
        struct path path = folder_area_path(folder, (enum folder_area)area);
        if (!check_catalogued(folder, path.text, error) || !file_make_folder(path.text, error)) {
            return false;
        }
    }
    return true;
}

void folder_close(struct folder *folder)
{
    if (folder->lock >= 0) {
        close(folder->lock);
    }
}

void folder_remove(const char *path)
{
    struct error error;
    if (!file_remove(path, &error)) {
        log_warning("%s", error.message);
    }
}

void folder_sweep(const struct folder *folder, enum folder_area area, const uint64_t *keep,
                  uint64_t end)
{
    struct path parent = folder_area_path(folder, area);
    DIR *listing = opendir(parent.text);
    if (!listing) {
        log_warning("cannot list %s", parent.text);
        return;
    }
    for (const struct dirent *item; (item = readdir(listing));) {
        char *rest;
        uint64_t number = strtoull(item->d_name, &rest, 10);
        bool kept = !*rest && number < end && bitmap_test(keep, number);
        char path[PATH_MAX];
        struct error error;
        if (isdigit((unsigned char)item->d_name[0]) && !kept &&
            file_path(path, &error, "%s/%s", parent.text, item->d_name)) {
            log_info("removing the leftover %s", path);
            folder_remove(path);
        }
    }
    closedir(listing);
}
