/* Queues, merges and ends computations, and the jobs that wait for them. The engine's lock is
 * held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Merges the job into an equal computation that is running, or queues a new one. It takes over the
 * request's job spec, unless it returns false because memory ran out. */
bool computation_add_job(struct admission *admission, struct engine_job *job,
                         const struct engine_request *request);
/* The only job of a computation that has not started. */
static inline struct engine_job *computation_job(const struct computation *computation)
{
    return CONTAINER_OF(computation->jobs.next, struct engine_job, link);
}

/* Whether the two could be merged. */
bool computation_equals(const struct admission *admission, const struct computation *a,
                        const struct computation *b);
/* If an equal computation is running and the account has room, moves the job there and frees
 * `computation`. */
bool computation_try_merging(struct admission *admission, struct computation *computation);
/* Takes the computation out of its queue and counts it as running. The caller adds it to a
 * batch. */
void computation_start(struct admission *admission, struct computation *computation);
/* Merges into a started computation the equal queued ones whose accounts have room. */
void computation_gather_equals(struct admission *admission, struct computation *computation);

void computation_cancel_job(struct admission *admission, struct engine_job *job);
/* The status of a job that has not ended. */
void computation_describe(const struct admission *admission, const struct engine_job *job,
                          struct engine_status *status);

/* Ends the jobs of a computation that is in no batch, and frees it. It takes over `result`. With a
 * result the jobs are done, unless the job spec has a second program, for which the computation
 * then waits. Without a result they fail. */
void computation_end(struct admission *admission, struct computation *computation,
                     struct memory_result *result, const struct error *error);
