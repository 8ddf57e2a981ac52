#include "bench/driver.h"

#include <math.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define WAIT_SLICE 0.25
#define MOST_IN_ONE_WRITE 1024

struct driver {
    struct client *client;
    struct client *second_client; /* for the first jobs, and for all calls that are not a job's */
    const struct dataset *dataset;
    const struct workload *workload;
    struct timing *timings;
    cJSON **records;
    double origin;
    size_t submitted;
    size_t ended;
    size_t *callers; /* each call's job; a job makes at most a submit and a wait */
    size_t calls;
    uint64_t first_call;
};

static double elapsed(const struct driver *driver)
{
    return clock_now() - driver->origin;
}

static cJSON *make_request(const struct driver *driver, size_t index)
{
    return job_request(&driver->workload->jobs[index], &driver->dataset->csr,
                       driver->dataset->name);
}

static bool send_call(struct driver *driver, size_t index, const char *method, cJSON *params,
                      struct error *error)
{
    uint64_t id = session_send(driver->client, method, params, error);
    if (driver->calls == 0) {
        driver->first_call = id;
    }
    driver->callers[driver->calls++] = index;
    return id != 0;
}

static bool take_reply(struct driver *driver, size_t index, const struct client_reply *reply,
                       struct error *error)
{
    double now = elapsed(driver);
    cJSON *record = reply->result;
    if (record) {
        bool is_submit = driver->records[index] == NULL;
        cJSON_Delete(driver->records[index]);
        driver->records[index] = record;
        if (is_submit && !client_job_ended(record)) {
            return send_call(driver, index, "job.wait", job_id_params(record), error);
        }
    } else {
        *error = reply->refusal;
    }
    if (!record || !client_job_done(record, error)) {
        error_prefix(error, "%s",
                     job_describe(&driver->workload->jobs[index], &driver->dataset->csr).text);
        return false;
    }
    /* The server's clock may be another machine's, so only its durations are used. */
    struct timing *timing = &driver->timings[index];
    double waited = json_get_number(record, "started", 0) - json_get_number(record, "submitted", 0);
    double limit = driver->workload->time_limit;
    timing->done = limit > 0 && now - timing->submitted > limit ? INFINITY : now;
    timing->started = fmin(timing->submitted + fmax(waited, 0), now);
    driver->ended++;
    return true;
}

static bool refuse_stray_reply(struct client_reply *reply, struct error *error)
{
    cJSON_Delete(reply->result);
    return error_set(error, ERROR_CORRUPT, "the server answered a call that was not made");
}

/* Starts the clock. The jobs go in one write, so that they reach the server at the same instant,
 * and on a connection of their own, so that only their replies come on it. Every reply is read,
 * even after a refusal, to learn what must be cancelled. */
static bool submit_first_jobs(struct driver *driver, struct error *error)
{
    struct client *batch_client = driver->second_client;
    const struct workload *workload = driver->workload;
    size_t limit = workload->sequential ? 1 : MIN(workload->count, MOST_IN_ONE_WRITE);
    uint64_t last_call = 0;
    client_hold(batch_client);
    while (driver->submitted < limit && workload->jobs[driver->submitted].arrival == 0) {
        driver->timings[driver->submitted].submitted = 0;
        last_call = session_send(batch_client, "job.submit",
                                 make_request(driver, driver->submitted++), error);
        if (last_call == 0) {
            return false;
        }
    }
    driver->origin = clock_now();
    if (!client_flush(batch_client, error)) {
        return false;
    }
    bool ok = true;
    for (size_t i = 0; i < driver->submitted; i++) {
        struct client_reply reply;
        struct error later;
        if (!client_receive(batch_client, CLIENT_FOREVER, &reply, error)) {
            return false;
        }
        uint64_t index = reply.id + driver->submitted - 1 - last_call;
        if (index >= driver->submitted) {
            return refuse_stray_reply(&reply, error);
        }
        ok = take_reply(driver, index, &reply, ok ? error : &later) && ok;
    }
    return ok;
}

static double next_due(const struct driver *driver)
{
    const struct workload *workload = driver->workload;
    size_t next = driver->submitted;
    if (next == workload->count || (workload->sequential && driver->ended < next)) {
        return INFINITY;
    }
    return workload->sequential ? driver->timings[next - 1].done + workload->pause
                                : workload->jobs[next].arrival;
}

/* Waits until the server is idle, and then sets the clock back to `due`. */
static bool wait_off_the_clock(struct driver *driver, double due, struct error *error)
{
    bool ok = session_wait_idle(driver->second_client, error);
    driver->origin = clock_now() - due;
    return ok;
}

static bool is_over_time_limit(const struct driver *driver)
{
    double limit = driver->workload->time_limit;
    for (size_t i = 0; limit > 0 && i < driver->submitted; i++) {
        const struct timing *timing = &driver->timings[i];
        if (fmin(timing->done, elapsed(driver)) - timing->submitted > limit) {
            return true;
        }
    }
    return false;
}

static bool step(struct driver *driver, struct error *error)
{
    double due = next_due(driver);
    double left = due - elapsed(driver);
    if (left <= 0) {
        size_t index = driver->submitted++;
        driver->timings[index].submitted = due;
        return (!driver->workload->idle || wait_off_the_clock(driver, due, error)) &&
               send_call(driver, index, "job.submit", make_request(driver, index), error);
    }
    struct client_reply reply;
    if (!client_receive(driver->client, fmin(left, WAIT_SLICE), &reply, error)) {
        return false;
    }
    if (reply.id == 0) {
        return true;
    }
    uint64_t call = reply.id - driver->first_call;
    return call < driver->calls ? take_reply(driver, driver->callers[call], &reply, error)
                                : refuse_stray_reply(&reply, error);
}

/* Leaves no work behind on a server that goes on running. */
static void cancel_the_rest(const struct driver *driver, const struct client_target *target)
{
    struct error ignored;
    struct client *client = client_connect(target, &ignored);
    for (size_t i = 0; client && i < driver->submitted; i++) {
        const cJSON *record = driver->records[i];
        if (record && !client_job_ended(record)) {
            cJSON_Delete(client_call(client, "job.cancel", job_id_params(record), &ignored));
        }
    }
    client_close(client);
}

bool driver_run(struct session *session, const struct dataset *dataset,
                const struct workload *workload, struct timing *timings, cJSON **records,
                struct error *error)
{
    struct driver driver = {.client = session->client,
                            .dataset = dataset,
                            .workload = workload,
                            .timings = timings,
                            .records = records,
                            .callers = memory_zeroed(2 * workload->count, sizeof(size_t))};
    if (!driver.callers) {
        return error_memory(error);
    }
    for (size_t i = 0; i < workload->count; i++) {
        timings[i] = (struct timing){INFINITY, INFINITY, INFINITY};
    }
    driver.second_client = session_connect(&session->target, error);
    bool ok = driver.second_client && submit_first_jobs(&driver, error);
    while (ok && driver.ended < workload->count && !is_over_time_limit(&driver)) {
        ok = interrupt_check(error) && step(&driver, error);
    }
    if (!ok || driver.ended < workload->count) {
        cancel_the_rest(&driver, &session->target);
    }
    client_close(driver.second_client);
    memory_free(driver.callers);
    return ok;
}
