/* Deletes ended jobs: those older than --retention, those of removed tenants, and those that
 * job.delete names. The job's row is replaced by a tombstone first, and its result file is deleted
 * afterwards, so a crash leaves at most a file that the next start may delete. Background deletion
 * runs in rounds of at most RETENTION_BATCH jobs, so that other queries get their turn. Loop thread
 * only. */
#pragma once

#include "server/net/call.h"
#include "server/runtime/alarm.h"
#include "server/state/catalogue.h"

#define RETENTION_BATCH 256

struct job;
struct jobs;

struct deletion_item {
    struct job_brief brief;
    bool deleted;
};

struct job_deletion {
    struct jobs *jobs;
    struct query query;
    struct pool_work work;
    struct call *call; /* NULL in a background round */
    struct deletion_item *items;
    size_t count;
};

struct retention {
    struct alarm alarm;
    unsigned failures; /* rounds that have failed in a row */
    bool busy;
    bool run_soon;
    uint64_t deletions; /* how many deletions have been committed */

    struct job_deletion round;
    struct deletion_item batch[RETENTION_BATCH];
    double before;          /* the round takes jobs that ended before this, */
    struct tenant *evicted; /* or else those of this removed tenant */
    uint64_t last_evicted;
    bool was_unused; /* nothing referred to `evicted` when the round began */
};

/* Starts a round soon. Each round schedules the next. */
void retention_run_soon(struct jobs *jobs);
/* Cancels a removed tenant's jobs and drops its graphs. Later rounds delete its jobs and then the
 * tenant. */
void retention_purge_tenant(struct jobs *jobs, struct tenant *tenant);

/* Deletes a job that has ended and is settled or no longer in memory, and then finishes the call.
 * It replaces the call's state, and returns as a method_fn does. */
bool retention_delete(struct jobs *jobs, struct call *call, const struct job_record *record,
                      struct error *error);
/* For a job that is to be deleted: if its result cannot be saved, the result is given up. */
void retention_give_up_result(struct job *job);
