/* Calling a GraphShare server from C. Build with `pkg-config --cflags --libs graphshare`.
 * docs/clients.md is the guide, and docs/protocol.md has the parameters and results.
 *
 * Calls block. A handle and its rows are for one thread at a time; different handles are
 * independent. Nothing here prints, exits or raises SIGPIPE, and no argument is kept after a call.
 * Text is UTF-8. `params` and `options` are the text of a JSON object, or NULL for none.
 *
 * Later versions only add functions, and values at the ends of enums. */
#pragma once

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define GRAPHSHARE_FOREVER (-1.0)

/* Treat any value that is not listed here as a failure. */
enum graphshare_status {
    GRAPHSHARE_OK = 0,
    /* The protocol's kinds of error. Bad arguments are INVALID, and a lack of memory is BUSY. */
    GRAPHSHARE_INVALID = 1,
    GRAPHSHARE_NOT_FOUND = 2,
    GRAPHSHARE_DENIED = 3,
    GRAPHSHARE_QUOTA = 4,
    GRAPHSHARE_CONFLICT = 5,
    GRAPHSHARE_BUSY = 6,
    GRAPHSHARE_CORRUPT = 7,
    GRAPHSHARE_IO = 8,
    GRAPHSHARE_INTERNAL = 9,
    /* No server answers, or it went away during the call, which may have taken effect. */
    GRAPHSHARE_UNREACHABLE = 10,
    GRAPHSHARE_CANCELLED = 11, /* the awaited job was cancelled */
    GRAPHSHARE_TIMEOUT = 12,   /* the wait timed out; the job goes on */
    GRAPHSHARE_END = 13,       /* there are no more rows */
};

enum graphshare_setting {
    GRAPHSHARE_SOCKET = 0,     /* a path; by default $GS_SOCKET, or where graphshared listens */
    GRAPHSHARE_HOST = 1,       /* HOST:PORT, in place of a socket */
    GRAPHSHARE_TOKEN = 2,      /* in place of a token file */
    GRAPHSHARE_TOKEN_FILE = 3, /* by default $GS_TOKEN_FILE */
    GRAPHSHARE_TLS = 4,        /* "on" or "off"; by default on beyond loopback or with a CA file */
    GRAPHSHARE_CA_FILE = 5,    /* by default $GS_CA_FILE, or else the system's authorities */
    GRAPHSHARE_AS = 6,         /* the tenant that an administrator acts as */
};

struct graphshare;
struct graphshare_rows;

/* A job's id, which stays valid across handles and restarts. It needs no freeing. */
struct graphshare_job {
    char id[64];
};

/* The library's version, such as "0.1.0". */
const char *graphshare_version(void);

/* Returns a handle that is not yet connected, or NULL if memory runs out. */
struct graphshare *graphshare_new(void);
/* Accepts NULL. Close its rows first. Jobs go on without it. */
void graphshare_free(struct graphshare *handle);
/* A NULL value restores the default. Any change closes the current connection. */
enum graphshare_status graphshare_set(struct graphshare *handle, enum graphshare_setting setting,
                                      const char *value);
/* Connects, and has the server check the caller; the reply is server.info's. This is optional,
 * since any call connects when it needs to, as after a restart of the server. No call is ever sent
 * twice. */
enum graphshare_status graphshare_connect(struct graphshare *handle);

/* These four describe the handle's last call. The text that they return is valid until the next
 * call. */

/* Why the call failed, for people to read; empty if it succeeded. */
const char *graphshare_message(const struct graphshare *handle);
/* The call's result as JSON, or NULL if it had none. After a call on a job, that is the job's
 * record. */
const char *graphshare_reply(struct graphshare *handle);
/* A part of the result. `path` is keys and indexes joined by dots, as in "summary.top.0.1". The
 * text is NULL for anything but a string. The number is 0 or 1 for a boolean, and NaN for anything
 * else that is not a number. */
const char *graphshare_reply_text(const struct graphshare *handle, const char *path);
double graphshare_reply_number(const struct graphshare *handle, const char *path);

/* Quotes any text as a JSON string, for putting an id into `params`. Release it with free().
 * Returns NULL if memory runs out. */
char *graphshare_quote(const char *text);

/* Calls any method of the protocol. */
enum graphshare_status graphshare_call(struct graphshare *handle, const char *method,
                                       const char *params);

/* Each of these starts a job and fills in `job`, whose id is empty after a failure. */

/* Uploads a file, a folder of parts or "-" for stdin. `vertices` is a vertex file, or NULL.
 * `options` are the protocol's import options. */
enum graphshare_status graphshare_import(struct graphshare *handle, const char *graph,
                                         const char *edges, const char *vertices,
                                         const char *options, struct graphshare_job *job);
/* Uploads files of edges to add and to remove, as graphshare_import does. Either may be NULL. */
enum graphshare_status graphshare_update(struct graphshare *handle, const char *graph,
                                         const char *additions, const char *removals,
                                         const char *options, struct graphshare_job *job);
/* `params` are the algorithm's, and `options` the rest of job.submit's, such as "priority". */
enum graphshare_status graphshare_submit(struct graphshare *handle, const char *graph,
                                         const char *algorithm, const char *params,
                                         const char *options, struct graphshare_job *job);
/* Sends `count` jobs at once, so that they can share lanes. `params` may be NULL. A refusal does
 * not stop the others: they get their ids, and the status is that of the first refusal. */
enum graphshare_status graphshare_submit_many(struct graphshare *handle, const char *graph,
                                              size_t count, const char *const *algorithms,
                                              const char *const *params, const char *options,
                                              struct graphshare_job *jobs);

/* Returns OK once the job is done. Otherwise it returns the job's own error, CANCELLED, or TIMEOUT
 * after `seconds`, which may be GRAPHSHARE_FOREVER. */
enum graphshare_status graphshare_wait(struct graphshare *handle, const char *job, double seconds);
/* Waits as graphshare_wait does, and calls `progress` at each change, with values from the job's
 * record. `fraction` is NaN if it is not known. `progress` must not use the handle. */
typedef void graphshare_progress_fn(void *context, const char *state, double steps,
                                    double fraction);
enum graphshare_status graphshare_follow(struct graphshare *handle, const char *job, double seconds,
                                         graphshare_progress_fn *progress, void *context);
/* Cancels a job. One that has ended stays as it is. */
enum graphshare_status graphshare_cancel(struct graphshare *handle, const char *job);

/* Opens the rows of a job that is done. `options` may have "top" or "vertices". The reply has the
 * `total` and the `columns`. The handle stays free for other calls, and for more rows. */
enum graphshare_status graphshare_rows_open(struct graphshare *handle, const char *job,
                                            const char *options, struct graphshare_rows **rows);
/* Moves to the next row; the first call moves to the first row. Returns END after the last. A
 * failure sets the handle's message and is final. */
enum graphshare_status graphshare_rows_next(struct graphshare_rows *rows);
/* These describe the current row, and are valid until the next move. */
const char *graphshare_rows_vertex(const struct graphshare_rows *rows);
/* Infinity if the vertex is unreachable, and NaN if the value is a label. */
double graphshare_rows_number(const struct graphshare_rows *rows);
/* The value if it is a vertex's id, as a component's label is. Otherwise NULL. */
const char *graphshare_rows_label(const struct graphshare_rows *rows);
/* Accepts NULL, and rows that were not read to their end. */
void graphshare_rows_close(struct graphshare_rows *rows);

#ifdef __cplusplus
}
#endif
