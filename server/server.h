/* graphshared as a whole: its parts, and their starting and stopping.
 *
 * One thread runs the libuv loop and owns all that is here. It never computes and never waits for a
 * disk; such work goes to a pool as a task. Each kind has its own pool, so that none can hold up
 * another. Unless a header says otherwise, everything in this folder is for the loop thread. */
#pragma once

#include "server/cluster/partition_sender.h"
#include "server/compute/pending_result.h"
#include "server/compute/top_rows_cache.h"
#include "server/config/settings.h"
#include "server/daemon/signals.h"
#include "server/jobs/checkpoints.h"
#include "server/jobs/crash_isolation.h"
#include "server/jobs/job.h"
#include "server/jobs/retention.h"
#include "server/metrics/metrics.h"
#include "server/model/disks_watch.h"
#include "server/model/graphs.h"
#include "server/model/orphans.h"
#include "server/model/tenants.h"
#include "server/net/listener.h"
#include "server/runtime/alarm.h"
#include "server/runtime/io_budget.h"
#include "server/state/catalogue.h"
#include "server/state/counters.h"
#include "server/state/disks.h"
#include "server/state/housekeeping.h"

#define IMPORT_THREADS 4
#define UPDATE_THREADS 2
#define VERIFY_THREADS 2

enum pool_kind {
    POOL_LOOKUP, /* short work that a job waits for: opening graphs, ids, summaries */
    POOL_ROWS,   /* pages of results and exports */
    POOL_SAVE,   /* writing results */
    POOL_SYNC,   /* the same for small ones, whose time goes to waiting for the disk */
    POOL_FILES,  /* uploads and deletions, in order */
    POOL_IMPORT,
    POOL_UPDATE, /* small updates, which must not wait for imports */
    POOL_VERIFY,
    POOL_KINDS,
};

struct server {
    const struct settings *settings; /* `in_force`, which a reload replaces */
    struct settings in_force;
    uid_t uid;
    double started;
    bool draining; /* it takes no new jobs */
    bool stopping; /* nor any other request */

    uv_loop_t loop;
    struct control control;
    struct mailbox mailbox;
    struct alarms alarms;
    struct alarm patrol;
    bool was_stalled; /* at the last patrol, jobs were queued and none ran */
    struct pool pools[POOL_KINDS];

    const struct crew *crew;
    struct dealer dealer;
    struct folder folder;
    struct disks disks;
    struct disks_watch watch;
    struct catalogue catalogue;
    struct housekeeping housekeeping;
    struct orphans orphans;
    struct budget budget;
    _Atomic uint64_t inventory_bytes; /* of the budget; see metadata_budget.h */
    struct traffic traffic;
    struct descriptors descriptors;
    struct engine *engine;
    struct path scratch;

    struct listener listener;
    struct tenants tenants;
    struct graphs graphs;
    struct jobs jobs;
    struct retention retention;
    struct checkpoints checkpoints;
    struct probation probation;
    struct tally tally;
    struct metrics *metrics; /* NULL without --metrics */
    struct outputs outputs;
    struct rankings rankings;
    struct waitlists waitlists;
    uint64_t last_upload;
    _Atomic size_t parts;     /* the sum of the tenants' */
    unsigned imports_running; /* and updates and compactions */
    unsigned small_updates;   /* those of them in POOL_UPDATE */
    unsigned verifications_running;
};

/* Serves until SIGTERM or SIGINT. False if it could not start. */
bool server_run(const struct settings *settings, const struct crew *crew, struct error *error);

#define server_stopping_error(error)                                                               \
    error_set(error, ERROR_BUSY, "the server is stopping; try again once it is back")
