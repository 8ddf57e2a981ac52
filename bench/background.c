#include "bench/background.h"

#include <math.h>

#include "base/clock.h"
#include "bench/interrupt.h"
#include "bench/workload.h"
#include "protocol/json.h"

#define WARM_STEPS 2
#define TIMED_STEPS 4
#define TIMED_SECONDS 0.2
#define POLL_SECONDS 0.005

/* Gives the step count of the slowest job. */
static bool read_steps(const struct background *background, double *steps, struct error *error)
{
    *steps = INFINITY;
    for (size_t i = 0; i < background->count; i++) {
        const char *job = json_get_string(background->records[i], "job", "");
        cJSON *record = session_call_with(background->client, "job.status", "job", job, error);
        bool ok = record && !client_job_ended(record);
        if (record && !ok && client_job_done(record, error)) {
            error_set(error, ERROR_CONFLICT, "a background job ended; give it a larger graph");
        }
        /* A job that is queued behind endless ones never makes a step, so it is left out. */
        if (i == 0 || cJSON_IsNumber(json_get(record, "started"))) {
            *steps = fmin(*steps, json_get_number(json_get(record, "progress"), "steps", 0));
        }
        cJSON_Delete(record);
        if (!ok) {
            return false;
        }
    }
    return true;
}

/* Records the time and the step count as soon as every job has made `steps`, but not before
 * `earliest`. */
static bool mark_at(struct background *background, double steps, double earliest,
                    struct error *error)
{
    do {
        if (!interrupt_sleep(POLL_SECONDS, error) ||
            !read_steps(background, &background->marked_steps, error)) {
            return false;
        }
        background->marked_time = clock_now();
        if (background->marked_time < earliest) {
            /* The time must be recorded just after a step. */
            steps = fmax(steps, background->marked_steps + 1);
        }
    } while (background->marked_steps < steps);
    return true;
}

static bool submit(struct background *background, const struct dataset *dataset, size_t count,
                   struct error *error)
{
    struct client *client = background->client;
    client_hold(client);
    for (size_t i = 0; i < count; i++) {
        struct job job = job_make(JOB_PAGERANK);
        job.iterations = JOB_ENDLESS;
        job.damping = workload_damping(i);
        if (!session_send(client, "job.submit", job_request(&job, &dataset->csr, dataset->name),
                          error)) {
            return false;
        }
    }
    if (!client_flush(client, error)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        struct client_reply reply;
        if (!client_receive(client, CLIENT_FOREVER, &reply, error)) {
            return false;
        }
        if (reply.result) {
            background->records[background->count++] = reply.result;
        } else {
            *error = reply.refusal;
        }
    }
    return background->count == count;
}

bool background_start(struct background *background, const struct session *session,
                      const struct dataset *dataset, size_t count, double *iteration,
                      struct error *error)
{
    *background = (struct background){.client = session_connect(&session->target, error)};
    if (!background->client) {
        return false;
    }
    bool ok =
        submit(background, dataset, count, error) && mark_at(background, WARM_STEPS, 0, error);
    double time = background->marked_time;
    double steps = background->marked_steps;
    if (!ok || !mark_at(background, steps + TIMED_STEPS, time + TIMED_SECONDS, error)) {
        return false;
    }
    *iteration = (background->marked_time - time) / (background->marked_steps - steps);
    return true;
}

bool background_iteration_time(struct background *background, double *iteration,
                               struct error *error)
{
    double steps = 0;
    if (!read_steps(background, &steps, error)) {
        return false;
    }
    steps -= background->marked_steps;
    *iteration = steps >= TIMED_STEPS ? (clock_now() - background->marked_time) / steps : NAN;
    return true;
}

void background_stop(struct background *background)
{
    for (size_t i = 0; i < background->count; i++) {
        struct error ignored;
        const char *job = json_get_string(background->records[i], "job", "");
        cJSON_Delete(session_call_with(background->client, "job.cancel", "job", job, &ignored));
        cJSON_Delete(background->records[i]);
    }
    client_close(background->client);
    background->client = NULL;
    background->count = 0;
}
