#include "server/jobs/job_progress_stream.h"

#include <xxhash.h>

#include "base/memory.h"
#include "server/jobs/job.h"

#define LOOKS_A_SECOND 1000.0 /* for all the followers of one tenant */

struct follower {
    struct call *call;
    struct job *job;
    double interval;
    struct alarm alarm;
    uint64_t told; /* a hash of the last notification */
};

static void tell(struct follower *follower)
{
    struct text line = {0};
    json_open_object(&line, NULL);
    json_put_string(&line, "jsonrpc", "2.0");
    json_put_string(&line, "method", "job.progress");
    job_put_progress(&line, "params", follower->job);
    json_close_object(&line);
    uint64_t hash = line.failed ? follower->told : XXH3_64bits(line.data, line.length);
    if (hash != follower->told) {
        follower->told = hash;
        connection_send(follower->call->connection, &line);
    }
    text_free(&line);
}

static void look(struct alarm *alarm)
{
    struct follower *follower = CONTAINER_OF(alarm, struct follower, alarm);
    const struct call *call = follower->call;
    struct alarms *alarms = &follower->job->jobs->runtime->alarms;
    double pause = MAX(follower->interval, call->caller.tenant->followers / LOOKS_A_SECOND);
    if (connection_is_behind(call->connection)) {
        /* At a fixed pace, the same followers of a connection would always find it full. */
        pause *= 1 + (double)(util_mix(alarms->count) % 1024) / 1024;
    } else {
        tell(follower);
    }
    alarm_set(alarms, alarm, pause, look);
}

struct follower *follower_start(struct call *call, struct job *job, double interval,
                                struct error *error)
{
    struct follower *follower = memory_alloc(sizeof *follower);
    if (!follower) {
        error_memory(error);
        return NULL;
    }
    *follower = (struct follower){.call = call, .job = job, .interval = interval};
    call_charge(call, sizeof *follower);
    call->caller.tenant->followers++;
    alarm_set(&job->jobs->runtime->alarms, &follower->alarm, 0, look);
    return follower;
}

void follower_stop(struct follower *follower)
{
    if (follower) {
        follower->call->caller.tenant->followers--;
        alarm_clear(&follower->job->jobs->runtime->alarms, &follower->alarm);
        memory_free(follower);
    }
}
