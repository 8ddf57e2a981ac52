/* Finds a job wherever it is: in memory, or else in the catalogue. */
#pragma once

#include "server/jobs/job_wait.h"

/* Receives the outcome of a lookup. `job` is NULL if the job is only in the catalogue, which means
 * that it has ended. `record` is NULL too if there is no such job, which happens only in a search
 * by key. Returns as a method_fn does. */
typedef bool job_found_fn(struct call *call, struct job *job, const struct job_record *record,
                          struct error *error);

/* Takes over a call whose search, or whose job_found_fn, has failed. call_finish is one. */
typedef void job_failed_fn(struct call *call, const struct error *error);

/* Calls `found`, at once or later, or fails the call, and returns as a method_fn does. */
bool job_lookup(struct jobs *jobs, struct call *call, const char *handle, job_found_fn *found,
                struct error *error);
/* Calls `found` or `failed`, at once or later. `key` must last until then. */
void job_lookup_key(struct jobs *jobs, struct call *call, const char *key, job_found_fn *found,
                    job_failed_fn *failed);

/* For use in a job_found_fn: replies with the job's record once `event` has happened. See
 * job_await. */
void job_lookup_reply(struct call *call, struct job *job, const struct job_record *record,
                      enum job_event event, double timeout);
