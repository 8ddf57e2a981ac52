#include "bench/session.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define PROGRAM_VARIABLE "GRAPHSHARED"
#define WAIT_SLICE 0.25
#define IDLE_POLL 0.005
#define IDLE_TIMEOUT 60.0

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
    return session_launch_under(session, NULL, data, flags, error);
}

bool session_launch_under(struct session *session, const char *const *launcher, const char *data,
                          const char *const *flags, struct error *error)
{
    *session = (struct session){0};
    const char *all[SESSION_MAX_FLAGS + 2] = {"--drain=0"};
    for (size_t i = 0; i < SESSION_MAX_FLAGS && flags[i]; i++) {
        all[i + 1] = flags[i];
    }
    if (!launch_start(&session->launch, &(struct launch_options){data, all, launcher}, error)) {
        return false;
    }
    bool ok =
        session_join(session, &(struct client_target){.socket = session->launch.socket}, error);
    session->launched = true;
    return ok;
}

/* launch_start takes the program from the environment, where an empty value counts as none. */
bool session_launch_program(struct session *session, const char *program, const char *data,
                            const char *const *flags, struct error *error)
{
    if (!program) {
        return session_launch(session, data, flags, error);
    }
    *session = (struct session){0};
    const char *chosen = getenv(PROGRAM_VARIABLE);
    char *usual = memory_copy_string(chosen ? chosen : "");
    if (!usual || setenv(PROGRAM_VARIABLE, program, 1) != 0) {
        memory_free(usual);
        return error_memory(error);
    }
    bool ok = session_launch(session, data, flags, error);
    ok = (setenv(PROGRAM_VARIABLE, usual, 1) == 0 || error_memory(error)) && ok;
    memory_free(usual);
    return ok;
}

bool session_close(struct session *session, bool ok, struct error *error)
{
    struct error later;
    client_close(session->client);
    session->client = NULL;
    return (!session->launched || launch_stop(&session->launch, ok ? error : &later)) && ok;
}

struct client *session_connect(const struct client_target *target, struct error *error)
{
    struct client *client = client_connect(target, error);
    if (client && !session_call_discard(client, "server.info", NULL, error)) {
        client_close(client);
        return NULL;
    }
    return client;
}

uint64_t session_send(struct client *client, const char *method, cJSON *params, struct error *error)
{
    return params || error_memory(error) ? client_send(client, method, params, error) : 0;
}

bool session_call_discard(struct client *client, const char *method, cJSON *params,
                          struct error *error)
{
    cJSON *result = client_call(client, method, params, error);
    bool ok = result != NULL;
    cJSON_Delete(result);
    return ok;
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

cJSON *session_await_job(struct client *client, cJSON *record, struct error *error)
{
    while (record && !client_job_ended(record)) {
        const char *job = json_get_string(record, "job", "");
        cJSON *next = interrupt_check(error) ? client_wait(client, job, WAIT_SLICE, error) : NULL;
        cJSON_Delete(record);
        record = next;
    }
    if (record && !client_job_done(record, error)) {
        cJSON_Delete(record);
        return NULL;
    }
    return record;
}

bool session_finish_job(struct client *client, cJSON *record, struct error *error)
{
    record = session_await_job(client, record, error);
    bool ok = record != NULL;
    cJSON_Delete(record);
    return ok;
}

bool session_wait_idle(struct client *client, struct error *error)
{
    for (double began = clock_now(); clock_now() - began < IDLE_TIMEOUT;) {
        cJSON *stats = client_call(client, "server.stats", NULL, error);
        if (!stats) {
            return false;
        }
        double left = json_get_number(stats, "jobs_running", 0) +
                      json_get_number(stats, "jobs_queued", 0) +
                      json_get_number(stats, "answers_unsaved", 0);
        cJSON_Delete(stats);
        if (left == 0) {
            return true;
        }
        if (!interrupt_sleep(IDLE_POLL, error)) {
            return false;
        }
    }
    log_warning("the server stays busy with other work, which will show in the figures");
    return true;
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
