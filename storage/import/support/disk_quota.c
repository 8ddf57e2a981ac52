#include "storage/import/support/disk_quota.h"

#include <dirent.h>
#include <errno.h>
#include <sys/stat.h>

#include "base/size.h"
#include "storage/format/page.h"

#define ENTRY_BYTES 16 /* more than a neighbour and its weight take */
#define LEAST_INTERVAL 65536

bool disk_quota_check(const struct disk_quota *quota, uint64_t bytes, struct error *error)
{
    return !quota->limit || bytes <= quota->limit ||
           error_set(error, ERROR_QUOTA,
                     "the graph needs at least %s of disk, and the disk quota leaves %s; drop a "
                     "graph, delete jobs, or ask for a larger quota",
                     size_format(bytes).text, size_format(quota->limit).text);
}

static bool measure(const char *path, uint64_t *bytes, struct error *error)
{
    DIR *folder = opendir(path);
    if (!folder) {
        return error_system(error, errno, "cannot read %s", path);
    }
    for (const struct dirent *entry; (entry = readdir(folder));) {
        struct stat status;
        if (fstatat(dirfd(folder), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode)) {
            *bytes += (uint64_t)status.st_size;
        }
    }
    closedir(folder);
    return true;
}

bool disk_quota_add_entries(struct disk_quota *quota, uint64_t count, struct error *error)
{
    if (!quota->limit || atomic_fetch_sub(&quota->entries, (int64_t)count) > (int64_t)count) {
        return true;
    }
    uint64_t bytes = 0;
    for (unsigned disk = 0; disk < FACTS_MAX_DISKS; disk++) {
        char path[PATH_MAX];
        if ((quota->disks | 1) >> disk & 1 &&
            !(page_disk_path(quota->folder, disk, path, error) && measure(path, &bytes, error))) {
            return false;
        }
    }
    if (!disk_quota_check(quota, bytes, error)) {
        return false;
    }
    quota->entries = (int64_t)MAX((quota->limit - bytes) / ENTRY_BYTES, LEAST_INTERVAL);
    return true;
}
