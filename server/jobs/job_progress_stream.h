/* Tells the client of a job.follow call how its job is getting on. It looks at the job now and then
 * and sends what has changed. Nothing is queued for a client that is behind with its reading: that
 * one gets the state of the moment once it has caught up. */
#pragma once

#include "server/net/call.h"

struct job_progress_stream;
struct job;

/* Looks every `interval` seconds, beginning once the loop is free. It charges the call, which must
 * not be parked yet. Stop it before the call finishes or the job is freed. */
struct job_progress_stream *job_progress_stream_start(struct call *call, struct job *job,
                                                      double interval, struct error *error);
/* Frees it. Accepts NULL. */
void job_progress_stream_stop(struct job_progress_stream *stream);
