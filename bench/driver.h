/* The timed part of a run. It submits a workload on schedule, and records when the client learns
 * that each job has ended. */
#pragma once

#include "bench/dataset.h"
#include "bench/session.h"
#include "bench/workload.h"

/* Seconds since the first submit. `done` is NAN for a job that a peer cannot run. Once a job is
 * over the workload's time limit, it is INFINITY for every job that has not ended. */
struct timing {
    double submitted; /* when it was due, so that a late client hides no delay */
    double started;
    double done;
};

/* Fills a timing and the last record of every job. `records` starts as NULLs, and the caller frees
 * them whether or not this succeeds. If a job fails, the run fails and the other jobs are
 * cancelled. If one is over the time limit, they are cancelled too and the run succeeds, but
 * the session's client has replies pending and must not be used again. */
bool driver_run(struct session *session, const struct dataset *dataset,
                const struct workload *workload, struct timing *timings, cJSON **records,
                struct error *error);
