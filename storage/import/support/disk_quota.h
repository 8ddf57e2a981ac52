/* Keeps the graph that an import writes within a limit on disk. Any thread. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "base/error.h"

struct disk_quota {
    const char *folder;
    uint32_t disks;
    uint64_t limit;          /* 0 for none */
    _Atomic int64_t entries; /* that may be written before the folder is measured again */
};

/* Fails with ERROR_QUOTA if `bytes`, which the graph is known to need, are too many. */
bool disk_quota_check(const struct disk_quota *quota, uint64_t bytes, struct error *error);
/* Notes that entries were written, and measures the folder as often as the limit is near. */
bool disk_quota_add_entries(struct disk_quota *quota, uint64_t count, struct error *error);
