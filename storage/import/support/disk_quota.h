/* Keeps the files of the graph that an import writes within the disk quota. Any thread. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/error.h"

struct disk_quota {
    const char *folder;
    uint32_t disks;
    uint64_t limit;          /* 0 for none */
    _Atomic int64_t entries; /* list entries to write before the folder is measured again */
};

/* Fails with ERROR_QUOTA if `bytes`, the least that the graph needs, exceeds the limit. */
bool disk_quota_check(const struct disk_quota *quota, uint64_t bytes, struct error *error);
/* Counts entries that were written, and checks the folder's size from time to time. The nearer the
 * limit is, the more often it checks. */
bool disk_quota_add_entries(struct disk_quota *quota, uint64_t count, struct error *error);
