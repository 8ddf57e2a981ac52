/* A blocking connection to graphshared. One thread at a time for each client.
 *
 * Every function that takes `params` takes ownership of them, even when it fails; NULL means no
 * parameters. Results belong to the caller, who frees them with cJSON_Delete. A call that the
 * server refuses fails with the server's error kind and message. No function raises SIGPIPE. */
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

    /* These apply only to `host`. TLS is used when it is asked for, and for any host beyond
     * loopback unless `plaintext` is set. The certificate and the host's name are always
     * verified. */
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
/* Whether the connection is unbroken, and every call's reply has been received. */
bool client_idle(const struct client *client);

/* Sets the function that receives the params of each notification, such as job.progress. The
 * listener borrows the params and must not use the client. Without a listener, notifications are
 * dropped. */
typedef void client_listener_fn(void *context, const cJSON *params);
void client_listen(struct client *client, client_listener_fn *listener, void *context);

/* Makes one call and returns its result, or NULL. No other call may be awaiting its reply. */
cJSON *client_call(struct client *client, const char *method, cJSON *params, struct error *error);

/* Sends a call without waiting for its reply. Returns the call's id, or 0 on failure; ids rise by
 * one. Replies that arrive meanwhile are kept, so any number of calls may be sent in a row. */
uint64_t client_send(struct client *client, const char *method, cJSON *params, struct error *error);
/* Like client_send, but `size` raw bytes follow the request's line. The parameter `bytes` is added
 * to announce them. */
uint64_t client_send_bytes(struct client *client, const char *method, cJSON *params,
                           const void *bytes, size_t size, struct error *error);

/* Buffers the calls that are sent from now on, until client_flush sends them in one write. */
void client_hold(struct client *client);
bool client_flush(struct client *client, struct error *error);

struct client_reply {
    uint64_t id;          /* 0 if the time ran out first */
    cJSON *result;        /* NULL if the call was refused */
    struct error refusal; /* the reason, if the call was refused */
};

/* Takes the next reply, to whichever call, waiting at most `timeout` seconds (0 to poll, or
 * CLIENT_FOREVER). Fails only when the connection does, not for a refusal or a timeout. */
bool client_receive(struct client *client, double timeout, struct client_reply *reply,
                    struct error *error);

/* Waits for the next reply and returns it unparsed, for results too large to parse into a tree. A
 * NUL replaces the newline. The caller may alter the line, which is valid until the next use of
 * `client`. */
char *client_receive_line(struct client *client, size_t *length, struct error *error);
/* Parses a line from client_receive_line. */
bool client_parse_reply(const char *line, size_t length, struct client_reply *reply,
                        struct error *error);

struct client_upload {
    const char *graph;
    const char *file;          /* "-" is stdin; NULL in an update that adds no edges */
    size_t extra_files;        /* how many more NUL-terminated paths follow the one in `file` */
    const char *vertices_file; /* or NULL */
    bool update;               /* updates an existing graph; `file` then has the additions */
    const char *removals_file; /* of an update, or NULL */
    size_t extra_removals;
    const char *removed_vertices_file; /* of an update, or NULL */
    size_t extra_removed_vertices;
    const cJSON *options; /* more parameters of graph.import_begin or update_begin, or NULL */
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
/* Whether a job record says done. If not, `error` is set to the job's error. */
bool client_job_done(const cJSON *record, struct error *error);
