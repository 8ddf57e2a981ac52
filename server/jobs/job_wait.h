/* Calls that wait for something to happen to a job. A waiter lives in its call's state, and the job
 * only links it. All on the loop's thread. */
#pragma once

#include "server/jobs/job.h"
#include "server/net/call.h"

enum job_event {
    JOB_ON_DISK,
    JOB_REUSED, /* the same, for a call whose key led to this earlier job */
    JOB_ENDED,
    JOB_ENDED_ON_DISK,
    JOB_SETTLED,
};

/* Finishes `call` with the record once `event` has happened, or after `timeout` unless that is
 * negative. It replaces the call's state. False if it has failed the call at once. */
bool job_await(struct job *job, struct call *call, enum job_event event, double timeout);
/* The same for JOB_ENDED, with notifications meanwhile; see job_progress_stream.h. Returns as a
 * method_fn does. */
bool job_follow(struct job *job, struct call *call, double timeout, double interval,
                struct error *error);

typedef void job_then_fn(struct call *call, struct job *job);

/* Hands `call` on once the job, which is not yet settled, is, or after `timeout`. It replaces the
 * call's state. */
bool job_await_settled(struct job *job, struct call *call, double timeout, job_then_fn *then,
                       struct error *error);
/* Fails the calls that wait for `event`, which a failed write has put off. */
void job_fail_waiters(struct job *job, enum job_event event, const struct error *error);
/* Finishes the calls whose event has now happened. */
void job_notify(struct job *job);
