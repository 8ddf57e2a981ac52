/* Tasks and the jobs that wait on them. The lock is held. */
#pragma once

#include "scheduler/core.h"

/* Merges the job into an equal task, or queues a new one. It takes the recipe over either way. */
bool task_add_job(struct engine *engine, struct engine_job *job,
                  const struct engine_request *request, uint64_t alone_memory);
void task_cancel_job(struct engine *engine, struct engine_job *job);
/* The status of a job that has not ended. */
void task_describe(const struct engine *engine, const struct engine_job *job,
                   struct engine_status *status);

/* For a task that is in no batch: ends its jobs and frees it. With an answer, which it takes over,
 * they are done, unless the recipe has a second program to run first. Without, they fail. */
void task_end(struct engine *engine, struct task *task, struct answer *answer,
              const struct error *error);
