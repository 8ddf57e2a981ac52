/* Lets a call wait for an event in a job's life. The waiter is stored in the call's state, and the
 * job only links to it. Loop thread only. */
#pragma once

#include "server/jobs/job.h"
#include "server/net/call.h"

enum job_event {
    JOB_ON_DISK,
    JOB_REUSED, /* as JOB_ON_DISK, for a call whose key matched this earlier job */
    JOB_ENDED,
    JOB_ENDED_ON_DISK,
    JOB_SETTLED,
};

/* Finishes `call` with the record once `event` has happened, or after `timeout` unless that is
 * negative. It replaces the call's state. False if it has failed the call at once. */
bool job_await(struct job *job, struct call *call, enum job_event event, double timeout);
/* As job_await for JOB_ENDED, and sends progress notifications meanwhile; see
 * job_progress_stream.h. Returns as a method_fn does. */
bool job_follow(struct job *job, struct call *call, double timeout, double interval,
                struct error *error);

typedef void job_then_fn(struct call *call, struct job *job);

/* For a job that is not settled yet: calls `then` once it is settled, or after `timeout`. It
 * replaces the call's state. */
bool job_await_settled(struct job *job, struct call *call, double timeout, job_then_fn *then,
                       struct error *error);
/* Fails the calls that wait for `event`, after a failed write has delayed that event. */
void job_fail_waiters(struct job *job, enum job_event event, const struct error *error);
/* Finishes the calls whose event has now happened. */
void job_notify(struct job *job);
