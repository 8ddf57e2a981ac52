/* Deletes the checkpoints of jobs that are over. The engine may still write one just after a
 * cancel, so they are found by listing their folder, again and again. */
#pragma once

#include "base/text.h"
#include "server/runtime/pool.h"

struct jobs;

struct checkpoints {
    struct pool_work work;
    struct text numbers; /* uint64_t */
    bool busy;
    unsigned eager; /* ticks that will each sweep */
    unsigned ticks;
};

/* A job is over. `likely` if it probably has a checkpoint. */
void checkpoints_release(struct jobs *jobs, bool likely);
/* Call it every second. */
void checkpoints_tick(struct jobs *jobs);
