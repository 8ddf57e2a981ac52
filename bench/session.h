/* A connection to the server being measured, which gsbench may have started for the purpose. */
#pragma once

#include "client/client.h"
#include "client/launch.h"

#define SESSION_MAX_FLAGS 100

struct session {
    struct client *client;
    struct client_target target;
    struct launch launch;
    bool launched;
};

/* After any of these, call session_close, whether or not it succeeded. `flags` ends in NULL. */
bool session_launch(struct session *session, const char *data, const char *const *flags,
                    struct error *error);
bool session_launch_under(struct session *session, const char *const *launcher, const char *data,
                          const char *const *flags, struct error *error);
/* Launches that graphshared, or the usual one if `program` is NULL. */
bool session_launch_program(struct session *session, const char *program, const char *data,
                            const char *const *flags, struct error *error);
bool session_join(struct session *session, const struct client_target *target, struct error *error);
/* Stops a launched server. Returns `ok`, or false if the server ended badly; the earlier of two
 * errors is kept. */
bool session_close(struct session *session, bool ok, struct error *error);

/* Connects and makes one call, after which the server no longer holds the connection to the limits
 * for unauthenticated clients. */
struct client *session_connect(const struct client_target *target, struct error *error);
/* Like client_send, but NULL `params` mean that an allocation failed. */
uint64_t session_send(struct client *client, const char *method, cJSON *params,
                      struct error *error);
/* Like client_call, but discards the result. */
bool session_call_discard(struct client *client, const char *method, cJSON *params,
                          struct error *error);
/* Like client_call, with one string parameter. */
cJSON *session_call_with(struct client *client, const char *method, const char *key,
                         const char *value, struct error *error);
/* Takes ownership of a job's record, or NULL from a call that failed, and waits for the job to
 * succeed. */
bool session_finish_job(struct client *client, cJSON *record, struct error *error);
/* Like session_finish_job, but returns the job's final record, or NULL. */
cJSON *session_await_job(struct client *client, cJSON *record, struct error *error);

/* Waits until no job runs and every result is saved. */
bool session_wait_idle(struct client *client, struct error *error);
/* Measures the fraction of a core that a launched server uses over the next `seconds`. */
bool session_measure_idle(const struct session *session, double seconds, double *load,
                          struct error *error);
