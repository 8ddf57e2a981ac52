/* A connection to the server being measured, which gsbench may have started for the purpose. */
#pragma once

#include "client/client.h"
#include "client/launch.h"

struct session {
    struct client *client;
    struct client_target target;
    struct launch launch;
    bool launched;
};

/* After either of these, call session_close, whether or not it succeeded. `flags` ends in NULL. */
bool session_launch(struct session *session, const char *data, const char *const *flags,
                    struct error *error);
bool session_join(struct session *session, const struct client_target *target, struct error *error);
/* Stops a launched server. Returns `ok`, or false if the server ended badly; the earlier of two
 * errors is kept. */
bool session_close(struct session *session, bool ok, struct error *error);

/* client_call with one parameter, a string. */
cJSON *session_call_with(struct client *client, const char *method, const char *key,
                         const char *value, struct error *error);
/* Takes over a job's record, or NULL from a call that failed, and waits for the job to succeed. */
bool session_finish_job(struct client *client, cJSON *record, struct error *error);

/* Waits until no job runs and memory_used holds still, and gives its value. */
bool session_find_idle(struct client *client, double *idle, struct error *error);
/* Waits until no job runs and results are saved, which shows as memory_used being back at `*idle`,
 * its value before the jobs. Updates that value. */
bool session_settle(struct client *client, double *idle, struct error *error);
/* The part of a core that a launched server uses over the next `seconds`. */
bool session_measure_idle(const struct session *session, double seconds, double *load,
                          struct error *error);
