/* Deletes ended jobs: those past --retention, those of removed tenants, and on request. A tombstone
 * takes the place of a job's row first and its result goes afterwards, so a crash leaves at most a
 * file that the next start may delete. Work is done a portion at a time, so that other queries get
 * their turns. */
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
    struct call *call; /* NULL in a round of expiry */
    struct deletion_item *items;
    size_t count;
};

struct retention {
    struct alarm alarm;
    unsigned failures; /* of the latest rounds */
    bool busy;
    bool run_soon;
    uint64_t deletions; /* so far */

    struct job_deletion round;
    struct deletion_item batch[RETENTION_BATCH];
    double before;          /* the round takes jobs that ended before this, */
    struct tenant *evicted; /* or else those of this removed tenant */
    uint64_t last_evicted;
    bool was_unused; /* it had no jobs in memory when the round began */
};

/* Starts a round soon, and goes on by itself from then on. */
void retention_run_soon(struct jobs *jobs);
/* Cancels a removed tenant's jobs, drops its graphs, and has the rest deleted. */
void retention_evict(struct jobs *jobs, struct tenant *tenant);

/* Deletes a job that has ended and is settled or no longer in memory, and then finishes the call.
 * It replaces the call's state, and returns as a method_fn does. */
bool retention_delete(struct jobs *jobs, struct call *call, const struct job_record *record,
                      struct error *error);
/* For a job that is to be deleted: if its result cannot be saved, the result is given up. */
void retention_give_up_result(struct job *job);
