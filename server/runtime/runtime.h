/* What every layer of the server runs on: the event loop, the thread pools, the memory budgets, the
 * engine and the settings in force.
 *
 * One thread runs the libuv loop. It never computes and never waits for a disk; such work goes to a
 * pool. Each kind of work has its own pool, so that none can hold up another. Unless a header says
 * otherwise, everything in server/ is for the loop thread. */
#pragma once

#include <sys/types.h>
#include <uv.h>

#include "scheduler/engine.h"
#include "server/config/settings.h"
#include "server/runtime/alarm.h"
#include "server/runtime/io_budget.h"
#include "server/runtime/pool.h"

#define IMPORT_THREADS 4
#define UPDATE_THREADS 2
#define VERIFY_THREADS 2

enum pool_kind {
    POOL_LOOKUP, /* short work that a job waits for: opening graphs, ids, summaries */
    POOL_ROWS,   /* pages of results and exports */
    POOL_SAVE,   /* writing results */
    POOL_SYNC,   /* writing small results, which mostly waits for syncs */
    POOL_FILES,  /* uploads and deletions, in order */
    POOL_IMPORT,
    POOL_UPDATE, /* small updates, which must not wait for imports */
    POOL_VERIFY,
    POOL_KINDS,
};

struct runtime {
    const struct settings *settings; /* a reload changes them in place */
    uid_t uid;                       /* of the server's own user */
    double started;
    bool draining; /* the server takes no new jobs */
    bool stopping; /* the server takes no new requests of any kind */

    uv_loop_t loop;
    struct mailbox mailbox;
    struct alarms alarms;
    struct pool pools[POOL_KINDS];

    struct budget budget;       /* the memory for jobs, imports and open graphs */
    struct io_budget io_budget; /* the memory for requests, replies and job records */
    struct engine *engine;
};

#define runtime_stopping_error(error)                                                              \
    error_set(error, ERROR_BUSY, "the server is stopping; try again once it is back")
