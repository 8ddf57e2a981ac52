/* Deletes the checkpoint files of settled jobs. The engine may still write a checkpoint just after
 * a job is cancelled, so a periodic sweep lists the folder to find them. Call these functions on
 * the loop thread. */
#pragma once

#include "base/text.h"
#include "server/runtime/pool.h"

struct jobs;

struct checkpoints {
    struct pool_work work;
    struct text numbers; /* the job numbers found in the folder, as uint64_t */
    bool busy;
    unsigned eager; /* how many of the next ticks will each start a sweep */
    unsigned ticks;
};

/* Call it when a job is settled. Set `likely` if the job probably has a checkpoint, to sweep at
 * once. */
void checkpoints_release(struct jobs *jobs, bool likely);
/* Call it every second. */
void checkpoints_tick(struct jobs *jobs);
