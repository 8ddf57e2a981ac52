/* Sends job.progress notifications to the client of a job.follow call. A timer polls the job, and
 * sends its progress if that has changed. Nothing is queued for a client that reads too slowly; it
 * gets the current progress once it has caught up. Loop thread only. */
#pragma once

#include "server/net/call.h"

struct job_progress_stream;
struct job;

/* Polls every `interval` seconds, beginning as soon as the loop is free. It charges the call, which
 * must not be parked yet. Stop the stream before the call finishes or the job is freed. */
struct job_progress_stream *job_progress_stream_start(struct call *call, struct job *job,
                                                      double interval, struct error *error);
/* Frees it. Accepts NULL. */
void job_progress_stream_stop(struct job_progress_stream *stream);
