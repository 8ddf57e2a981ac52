/* The state of one run of gsctl: its arguments, its connection and its error. A function that takes
 * a session and fails leaves the cause in it, and main turns that into a message and an exit
 * status. cJSON's allocations cannot fail in gsctl; see main.c. */
#pragma once

#include "client/access.h"
#include "client/cli/args/arguments.h"

enum status {
    STATUS_DONE,
    STATUS_FAILED,
    STATUS_USAGE,
    STATUS_NO_SERVER,
};

struct session {
    struct arguments arguments;
    struct access access;
    struct client_target target;
    struct client *client;
    cJSON *algorithms;  /* the array from algorithm.list, once loaded */
    struct error error; /* of kind ERROR_NONE if the failure has been reported already */
    enum status status; /* of a failure, where it is not STATUS_FAILED */
    bool advised;       /* the user has been told what to do about the failure */
};

/* Sets a usage error, and evaluates to false. */
#define session_usage(session, ...)                                                                \
    ((session)->status = STATUS_USAGE, error_set(&(session)->error, ERROR_INVALID, __VA_ARGS__))

/* Sets `target` from the options and the environment. */
bool session_choose_server(struct session *session);
/* Opens a connection to `target`. Close it with session_disconnect, which accepts NULL. */
struct client *session_connect(struct session *session);
void session_disconnect(struct session *session, struct client *client);

/* Makes a call on the session's connection, as client_call does. */
cJSON *session_call(struct session *session, const char *method, cJSON *params);
/* Makes a call whose only parameter is a string. */
cJSON *session_call_on(struct session *session, const char *method, const char *key,
                       const char *value);
/* Prints a call's result, as JSON or through `print`, and frees it. False if it is NULL. */
bool session_show(struct session *session, cJSON *result, void (*print)(const cJSON *result));
/* Runs `act` on each operand. A failure is reported, and stops the rest only if the server is gone.
 */
bool session_each_operand(struct session *session,
                          bool (*act)(struct session *session, const char *operand));
/* Prints the error now, so that the command can go on. */
void session_report(struct session *session);

/* Copies an option, if it was given, into `params` as a string, a number or true. */
void session_pass_option(const struct session *session, enum option option, cJSON *params,
                         const char *key);

static inline const char *session_option(const struct session *session, enum option option)
{
    return session->arguments.options[option];
}

static inline const char *session_operand(const struct session *session, int index)
{
    return arguments_operand(&session->arguments, index);
}
