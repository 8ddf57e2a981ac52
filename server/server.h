/* graphshared as a whole: its parts, and their starting and stopping.
 *
 * One thread runs the libuv loop and owns all that is here. It never computes and never waits for a
 * disk; such work goes to a pool as a task. Each kind has its own pool, so that none can hold up
 * another. Unless a header says otherwise, everything in this folder is for the loop thread. */
#pragma once

#include "server/alarm.h"
#include "server/catalogue.h"
#include "server/folder.h"
#include "server/graphs.h"
#include "server/job.h"
#include "server/listener.h"
#include "server/settings.h"
#include "server/traffic.h"

#define IMPORT_THREADS 4

enum pool_kind {
    POOL_LOOKUP, /* short work that a job waits for: opening graphs, ids, summaries */
    POOL_ROWS,   /* pages of results */
    POOL_SAVE,   /* writing results */
    POOL_FILES,  /* uploads and deletions, in order */
    POOL_IMPORT,
    POOL_KINDS,
};

struct server {
    const struct settings *settings;
    double started;
    bool stopping;

    uv_loop_t loop;
    uv_signal_t signals[2];
    struct mailbox mailbox;
    struct alarms alarms;
    struct alarm patrol;
    bool was_stalled; /* at the last patrol, jobs were queued and none ran */
    struct task stop;
    struct pool pools[POOL_KINDS];

    struct folder folder;
    struct catalogue catalogue;
    struct budget budget;
    struct traffic traffic;
    struct engine *engine;

    struct listener listener;
    struct graphs graphs;
    struct jobs jobs;
    struct list outputs; /* answers whose summary is being written */
    uint64_t last_upload;
    unsigned imports_running;
};

/* Serves until SIGTERM or SIGINT. False if it could not start. */
bool server_run(const struct settings *settings, struct error *error);

#define server_stopping_error(error)                                                               \
    error_set(error, ERROR_BUSY, "the server is stopping; try again once it is back")
