/* Checks on every tick, on a pool, whether data folders have gone or come back (see state/disks.h),
 * and tells clients which are missing. Loop thread only. */
#pragma once

#include "base/text.h"
#include "server/runtime/pool.h"

struct model;
struct tenant;

/* Starts from {0}. */
struct disks_watch {
    struct pool_work work;
    bool busy;
    bool returned; /* the last check found that a disk had come back */
};

void disks_watch_tick(struct model *model);
/* Adds `data_folders`. Only the administrator is shown their paths. */
void disks_watch_put_folders(struct text *out, const struct tenant *viewer);
/* Adds `unavailable`, with the reason, if a graph's stored `info` names a missing disk. */
void disks_watch_put_unavailable(struct text *out, const char *info, const struct tenant *viewer);
