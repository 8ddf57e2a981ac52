#include "server/api/job_methods.h"

#include <inttypes.h>

#include "server/api/api.h"
#include "server/jobs/job_lookup.h"
#include "server/jobs/job_wait.h"

#define DEFAULT_INTERVAL 0.25
#define SAVE_TIMEOUT 30.0 /* seconds that job.delete waits for a result to be saved */

struct following {
    double timeout;
    double interval; /* between notifications; 0 for none */
    bool cancel;
};

static bool follow_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error)
{
    struct following following = *(struct following *)call->state;
    if (job && following.interval > 0) {
        return job_follow(job, call, following.timeout, following.interval, error);
    }
    if (job && following.cancel) {
        job_stop(job, JOB_CANCELLED, NULL);
    }
    job_lookup_reply(call, job, record, following.cancel ? JOB_ENDED_ON_DISK : JOB_ENDED,
                     following.timeout);
    return true;
}

static bool follow(struct call *call, const cJSON *params, struct following following,
                   struct error *error)
{
    struct following *state = call_make_state(call, sizeof *state, error);
    if (!state) {
        return false;
    }
    *state = following;
    return job_lookup(&api_server(call)->jobs, call, json_get_string(params, "job", ""),
                      follow_found, error);
}

bool job_methods_status(struct call *call, const cJSON *params, struct error *error)
{
    return follow(call, params, (struct following){.timeout = 0}, error);
}

bool job_methods_wait(struct call *call, const cJSON *params, struct error *error)
{
    double timeout = json_get_number(params, "timeout", -1);
    return follow(call, params, (struct following){.timeout = timeout}, error);
}

bool job_methods_follow(struct call *call, const cJSON *params, struct error *error)
{
    struct following following = {
        .timeout = json_get_number(params, "timeout", -1),
        .interval = json_get_number(params, "interval", DEFAULT_INTERVAL),
    };
    return follow(call, params, following, error);
}

bool job_methods_cancel(struct call *call, const cJSON *params, struct error *error)
{
    return follow(call, params, (struct following){.timeout = -1, .cancel = true}, error);
}

static bool delete_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error);

static void delete_settled(struct call *call, struct job *job)
{
    struct error error;
    job->unwanted = false;
    error_set(&error, ERROR_BUSY, "job %" PRIu64 " is still being saved; try again later",
              job->record.number);
    if (!job_is_settled(job) || !delete_found(call, job, &job->record, &error)) {
        call_finish(call, &error);
    }
}

static bool delete_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error)
{
    if (!record_ended(record)) {
        return error_set(error, ERROR_CONFLICT, "job %" PRIu64 " has not ended; cancel it first",
                         record->number);
    }
    if (job && !job_is_settled(job)) {
        if (!job_await_settled(job, call, SAVE_TIMEOUT, delete_settled, error)) {
            return false;
        }
        retention_give_up_result(job);
        return true;
    }
    return retention_delete(&api_server(call)->jobs, call, record, error);
}

bool job_methods_delete(struct call *call, const cJSON *params, struct error *error)
{
    return job_lookup(&api_server(call)->jobs, call, json_get_string(params, "job", ""),
                      delete_found, error);
}
