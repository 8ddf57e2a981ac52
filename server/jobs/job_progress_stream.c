#include "server/jobs/job_progress_stream.h"

#include <xxhash.h>

#include "base/memory.h"
#include "server/jobs/job.h"

#define POLLS_PER_SECOND 1000.0 /* polls, summed over all job.follow calls of one tenant */

struct job_progress_stream {
    struct call *call;
    struct job *job;
    double interval;
    struct alarm alarm;
    uint64_t last_hash; /* a hash of the last notification */
};

static void notify(struct job_progress_stream *stream)
{
    struct text line = {0};
    json_open_object(&line, NULL);
    json_put_string(&line, "jsonrpc", "2.0");
    json_put_string(&line, "method", "job.progress");
    job_put_progress(&line, "params", stream->job);
    json_close_object(&line);
    uint64_t hash = line.failed ? stream->last_hash : XXH3_64bits(line.data, line.length);
    if (hash != stream->last_hash) {
        stream->last_hash = hash;
        connection_send(stream->call->connection, &line);
    }
    text_free(&line);
}

static void poll_progress(struct alarm *alarm)
{
    struct job_progress_stream *stream = CONTAINER_OF(alarm, struct job_progress_stream, alarm);
    const struct call *call = stream->call;
    struct alarms *alarms = &stream->job->jobs->runtime->alarms;
    double pause = MAX(stream->interval, call->caller.tenant->followers / POLLS_PER_SECOND);
    if (connection_is_behind(call->connection)) {
        /* Adds jitter. At a fixed interval, the same streams would always find the connection
         * full. */
        pause *= 1 + (double)(util_mix(alarms->count) % 1024) / 1024;
    } else {
        notify(stream);
    }
    alarm_set(alarms, alarm, pause, poll_progress);
}

struct job_progress_stream *job_progress_stream_start(struct call *call, struct job *job,
                                                      double interval, struct error *error)
{
    struct job_progress_stream *stream = memory_alloc(sizeof *stream);
    if (!stream) {
        error_memory(error);
        return NULL;
    }
    *stream = (struct job_progress_stream){.call = call, .job = job, .interval = interval};
    call_charge(call, sizeof *stream);
    call->caller.tenant->followers++;
    alarm_set(&job->jobs->runtime->alarms, &stream->alarm, 0, poll_progress);
    return stream;
}

void job_progress_stream_stop(struct job_progress_stream *stream)
{
    if (stream) {
        stream->call->caller.tenant->followers--;
        alarm_clear(&stream->job->jobs->runtime->alarms, &stream->alarm);
        memory_free(stream);
    }
}
