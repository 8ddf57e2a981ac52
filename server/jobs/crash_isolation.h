/* Finds the job that keeps crashing the server, without failing innocent jobs.
 *
 * Each unfinished job has a score, its `suspicion`. An unclean exit of the server raises the score:
 * by much for a crash, and by little for a kill. A new checkpoint of the job resets it. A score
 * earned beside other jobs never fails a job. Instead, at the next start each suspect gets a trial:
 * it runs alone while all other work waits, until it is over or has run well beyond the length of
 * the run that crashed. A job is failed only if the server dies while that job runs alone. */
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
    uint64_t next;    /* the next suspect, which `work` writes to the run marker */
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
/* Begins the trials, if there are suspects. Call it after the jobs are loaded, and before any
 * starts. */
void crash_isolation_open(struct jobs *jobs, const struct previous_run *previous_run);

/* Whether the job may run now. Its driver's `review` is called when that changes. */
bool crash_isolation_allows(const struct job *job);

#define CRASH_ISOLATION_WAITING                                                                    \
    "for its turn: after repeated crashes, the server tries jobs one at a time"
