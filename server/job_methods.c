#include "server/job_methods.h"

#include "server/job_lookup.h"

struct following {
    double timeout;
    bool cancel;
};

static bool follow_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error)
{
    (void)error;
    struct following following = *(struct following *)call->state;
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
    return job_lookup(call, json_get_string(params, "job", ""), follow_found, error);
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

bool job_methods_cancel(struct call *call, const cJSON *params, struct error *error)
{
    return follow(call, params, (struct following){.timeout = -1, .cancel = true}, error);
}
