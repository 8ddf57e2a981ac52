/* A blocking connection to graphshared. One thread at a time for each client.
 *
 * Every function that takes `params` takes them over, also when it fails; NULL stands for none.
 * Results belong to the caller, who frees them with cJSON_Delete. A call that the server refuses
 * fails with the server's own kind and message. No function raises SIGPIPE. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define CLIENT_FOREVER (-1.0)

struct client;

struct client_target {
    const char *socket; /* a Unix socket's path; with neither this nor `host`, the default one */
    const char *host;   /* HOST:PORT */
    const char *token;  /* sent with every call, or NULL */
    const char *as;     /* the tenant that an administrator acts as in every call, or NULL */

    /* For `host`. TLS is used when asked for, and beyond loopback unless `plaintext` is set. The
     * certificate and the host's name are always verified. */
    bool tls;
    const char *ca_file; /* trusted in place of the system's authorities; implies `tls` */
    bool plaintext;
    const char *ca_setting; /* what errors call `ca_file`; NULL for "--ca-file" */
};

#define CLIENT_TOKEN_SIZE 256 /* holds any token */

/* Whether connecting to the target would use TLS. */
bool client_uses_tls(const struct client_target *target);

/* Reads a file that holds a token alone, with or without white space around it. */
bool client_read_token(const char *path, char *token, size_t size, struct error *error);

/* Fails with ERROR_IO exactly when no server answers at the target, and with ERROR_DENIED when its
 * certificate cannot be trusted. */
struct client *client_connect(const struct client_target *target, struct error *error);
/* Accepts NULL. Jobs go on without the connection; an unfinished upload is dropped. */
void client_close(struct client *client);
/* Whether the connection has broken, which tells a vanished server from a refusal. */
bool client_lost(const struct client *client);
/* Whether it is whole, and has handed out one reply for each call. */
bool client_idle(const struct client *client);

/* Has the params of each notification, such as job.progress, passed to `listener`, which borrows
 * them and must not use the client. Without one they are dropped. */
typedef void client_listener_fn(void *context, const cJSON *params);
void client_listen(struct client *client, client_listener_fn *listener, void *context);

/* One call and its result, or NULL. No other call may be awaiting its reply. */
cJSON *client_call(struct client *client, const char *method, cJSON *params, struct error *error);

/* Sends a call without waiting for its reply. Returns the call's id, or 0 on failure; ids rise by
 * one. Replies that arrive meanwhile are kept, so any number of calls may be sent in a row. */
uint64_t client_send(struct client *client, const char *method, cJSON *params, struct error *error);
/* The same, with `size` raw bytes after the line, announced by a parameter `bytes`. */
uint64_t client_send_bytes(struct client *client, const char *method, cJSON *params,
                           const void *bytes, size_t size, struct error *error);

/* Keeps the calls that are sent from now on, until client_flush writes them in one go. */
void client_hold(struct client *client);
bool client_flush(struct client *client, struct error *error);

struct client_reply {
    uint64_t id;          /* 0 if the time ran out first */
    cJSON *result;        /* NULL if the call was refused */
    struct error refusal; /* why */
};

/* Takes the next reply, to whichever call, waiting at most `timeout` seconds (0 only looks, or
 * CLIENT_FOREVER). Fails only when the connection does, not for a refusal or a timeout. */
bool client_receive(struct client *client, double timeout, struct client_reply *reply,
                    struct error *error);

/* Waits for the next reply and leaves it unparsed, for results too big to make a tree of. The line
 * ends in a NUL for its newline. The caller may alter it; it lasts until the next use of `client`.
 */
char *client_receive_line(struct client *client, size_t *length, struct error *error);
/* Parses such a line. */
bool client_parse_reply(const char *line, size_t length, struct client_reply *reply,
                        struct error *error);

struct client_upload {
    const char *graph;
    const char *file;   /* "-" is stdin; NULL in an update that adds no edges */
    size_t extra_files; /* so many more parts' paths follow that one's NUL, each with its own */
    const char *vertices_file; /* or NULL */
    bool update;               /* of a graph that exists; then `file` has the additions */
    const char *removals_file; /* of an update, or NULL */
    size_t extra_removals;
    const char *removed_vertices_file; /* likewise */
    size_t extra_removed_vertices;
    const cJSON *options; /* further parameters of graph.import_begin or update_begin, or NULL */
    enum {
        CLIENT_DIRECTION_DEFAULT,
        CLIENT_DIRECTED,
        CLIENT_UNDIRECTED
    } direction;
    /* Optional. `total` is 0 where it is not known, as for a pipe. */
    void (*progress)(void *context, uint64_t sent, uint64_t total);
    void *context;
};

/* Sends the files and commits them. Returns the job's record, for client_wait. No other
 * call may be awaiting its reply. */
cJSON *client_upload(struct client *client, const struct client_upload *upload,
                     struct error *error);

/* The job's record once it has ended, in whichever way, or `timeout` seconds have passed. */
cJSON *client_wait(struct client *client, const char *job, double timeout, struct error *error);
/* Whether a job record says done, failed or cancelled. */
bool client_job_ended(const cJSON *record);
/* Whether it says done. If not, `error` becomes the job's own. */
bool client_job_done(const cJSON *record, struct error *error);
