#include "bench/session.h"

#include "base/clock.h"
#include "base/log.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define WAIT_SLICE 0.25
#define SETTLE_POLL 0.005
/* Another client may open a graph meanwhile, so a level that holds for this long is idle too. */
#define SETTLE_STEADY 3.0
/* Enough to save an answer of one row; if not, the level is off by that little. */
#define IDLE_STEADY 0.03
#define SETTLE_PATIENCE 60.0

bool session_join(struct session *session, const struct client_target *target, struct error *error)
{
    session->launched = false;
    session->target = *target;
    session->client = client_connect(target, error);
    return session->client != NULL;
}

bool session_launch(struct session *session, const char *data, const char *const *flags,
                    struct error *error)
{
    *session = (struct session){0};
    if (!launch_start(&session->launch, &(struct launch_options){data, flags}, error)) {
        return false;
    }
    bool ok =
        session_join(session, &(struct client_target){.socket = session->launch.socket}, error);
    session->launched = true;
    return ok;
}

bool session_close(struct session *session, bool ok, struct error *error)
{
    struct error later;
    client_close(session->client);
    session->client = NULL;
    return (!session->launched || launch_stop(&session->launch, ok ? error : &later)) && ok;
}

cJSON *session_call_with(struct client *client, const char *method, const char *key,
                         const char *value, struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    if (!cJSON_AddStringToObject(params, key, value)) {
        cJSON_Delete(params);
        error_memory(error);
        return NULL;
    }
    return client_call(client, method, params, error);
}

bool session_finish_job(struct client *client, cJSON *record, struct error *error)
{
    while (record && !client_job_ended(record)) {
        const char *job = json_get_string(record, "job", "");
        cJSON *next = interrupt_check(error) ? client_wait(client, job, WAIT_SLICE, error) : NULL;
        cJSON_Delete(record);
        record = next;
    }
    bool ok = record && client_job_done(record, error);
    cJSON_Delete(record);
    return ok;
}

static bool settle(struct client *client, double steady, double *idle, struct error *error)
{
    double began = clock_now();
    double steady_since = began;
    double level = -1;
    while (clock_now() - began < SETTLE_PATIENCE) {
        cJSON *stats = client_call(client, "server.stats", NULL, error);
        if (!stats) {
            return false;
        }
        double used = json_get_number(stats, "memory_used", 0);
        double jobs =
            json_get_number(stats, "jobs_running", 0) + json_get_number(stats, "jobs_queued", 0);
        cJSON_Delete(stats);
        if (jobs > 0 || used != level) {
            steady_since = clock_now();
            level = used;
        }
        if (jobs == 0 && (used <= *idle || clock_now() - steady_since > steady)) {
            if (used > *idle && *idle >= 0) {
                log_warning("waited %.0f s for the server's memory to fall back, in vain", steady);
            }
            *idle = used;
            return true;
        }
        if (!interrupt_sleep(SETTLE_POLL, error)) {
            return false;
        }
    }
    log_warning("the server stays busy with other work, which will show in the figures");
    return true;
}

bool session_find_idle(struct client *client, double *idle, struct error *error)
{
    *idle = -1;
    return settle(client, IDLE_STEADY, idle, error);
}

bool session_settle(struct client *client, double *idle, struct error *error)
{
    return settle(client, SETTLE_STEADY, idle, error);
}

bool session_measure_idle(const struct session *session, double seconds, double *load,
                          struct error *error)
{
    clockid_t clock = 0;
    int code = clock_getcpuclockid(session->launch.server, &clock);
    if (code != 0) {
        return error_system(error, code, "cannot read the server's CPU time");
    }
    double before = clock_read(clock);
    bool ok = interrupt_sleep(seconds, error);
    *load = (clock_read(clock) - before) / seconds;
    return ok;
}
