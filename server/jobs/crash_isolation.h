/* Finds the job that keeps crashing the server, without blaming any other.
 *
 * Each unclean end adds to the suspicion of every unfinished job: much for a crash, little for a
 * kill. A new checkpoint clears it. That alone never fails a job. But at the next start, the
 * suspects are tried one at a time while all other work waits, each until it is over or has well
 * outlasted the run that crashed. Only a crash with the server to itself can convict a job. */
#pragma once

#include "server/runtime/alarm.h"
#include "server/runtime/pool.h"
#include "server/state/record.h"
#include "server/state/run_marker.h"

struct job;
struct jobs;

struct crash_isolation {
    bool active;
    uint64_t suspect; /* the job on trial; 0 between trials */
    uint64_t next;    /* with the work item */
    double trial_seconds;
    double began;
    struct alarm alarm;
    struct pool_work work;
};

/* At start-up: updates the suspicion of a job that is to run again. It blocks. */
void crash_isolation_update_suspicion(const struct jobs *jobs,
                                      const struct previous_run *previous_run,
                                      struct job_record *record);
/* False, with the reason, if the job must not run again. */
bool crash_isolation_check(const struct job_record *record, struct error *error);
/* Once the jobs are loaded, and before any starts. */
void crash_isolation_open(struct jobs *jobs, const struct previous_run *previous_run);

/* Whether the job may run now. Its driver's `review` is called when that changes. */
bool crash_isolation_allows(const struct job *job);

#define CRASH_ISOLATION_WAITING                                                                    \
    "for its turn: after repeated crashes, the server tries jobs one at a time"
