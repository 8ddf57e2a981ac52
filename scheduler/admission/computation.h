/* Tasks and the jobs that wait on them. The lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Merges the job into an equal task that is running, or queues a new one. Unless memory is short,
 * it takes the recipe over. */
bool computation_add_job(struct admission *admission, struct engine_job *job,
                         const struct engine_request *request);
/* The job of a task that has not started. */
static inline struct engine_job *computation_job(const struct computation *computation)
{
    return CONTAINER_OF(computation->jobs.next, struct engine_job, link);
}

/* Whether the two could be merged. */
bool computation_equals(const struct admission *admission, const struct computation *a,
                        const struct computation *b);
/* If an equal task is running and the account has room, moves the job there and frees `task`. */
bool computation_try_merging(struct admission *admission, struct computation *computation);
/* Takes it out of its queue for a batch. */
void computation_start(struct admission *admission, struct computation *computation);
/* Merges into a started task the equal ones whose accounts have room. */
void computation_gather_equals(struct admission *admission, struct computation *computation);

void computation_cancel_job(struct admission *admission, struct engine_job *job);
/* The status of a job that has not ended. */
void computation_describe(const struct admission *admission, const struct engine_job *job,
                          struct engine_status *status);

/* For a task that is in no batch: ends its jobs and frees it. With an answer, which it takes over,
 * they are done, unless the recipe has a second program to run first. Without, they fail. */
void computation_end(struct admission *admission, struct computation *computation,
                     struct memory_result *result, const struct error *error);
