/* One client's socket: it cuts the input into lines and raw payloads, and writes replies.
 *
 * Whatever a connection makes the server hold is charged to it and to its group, and past the share
 * of either the server stops reading from it. That is the only back-pressure, and it covers
 * replies, uploads and calls alike. When the input ends, pending replies are still sent. When the
 * peer is gone, requests that it had sent are still carried out, and their replies dropped. */
#pragma once

#include <sys/types.h>

#include "base/text.h"
#include "protocol/rpc.h"
#include "server/runtime/pool.h"

struct listener;
struct call;

/* Takes the next piece of a payload, of which `left` bytes are yet to come. If the input ends too
 * soon, it is called a last time with NULL. */
typedef void payload_fn(struct call *call, const char *bytes, size_t size, uint64_t left);

struct connection {
    union {
        uv_handle_t handle;
        uv_stream_t stream;
        uv_pipe_t pipe;
        uv_tcp_t tcp;
    };
    struct listener *listener;
    struct list link;
    bool local;   /* on the Unix socket */
    uid_t uid;    /* if so, who connected */
    bool trusted; /* see connection_trust */
    bool claimed; /* by a tenant, whose group it has joined */
    uint64_t
        tenant; /* if so, its number, and the generation that it came with; see struct caller */
    uint64_t generation;
    struct connection_group *group;
    struct list queue_link; /* in the group's queue, while it waits for the group's room */
    struct list parked;     /* calls that may wait for ever */
    struct list uploads;    /* that it began and has not committed */

    double first_bytes_at; /* when its first bytes came, or 0 */
    struct tls *tls;       /* from then on, if it speaks TLS */
    uint64_t tls_bytes;    /* what that counts for in the server's I/O budget */

    struct text line;    /* the start of a request */
    struct text backlog; /* read, but not yet looked at */
    uint64_t buffered;   /* what those two count for in the server's I/O budget */
    bool skipping;       /* the rest of a refused line */
    uint64_t payload_left;
    payload_fn *payload_sink; /* NULL drops the payload */
    struct call *payload_call;

    uint64_t held;
    unsigned references; /* from calls, batches and writes */
    bool reading;
    bool end_seen; /* nothing follows the backlog */
    bool input_ended;
    bool peer_gone;
    bool closing;
    bool closed;
    struct pool_work review;
    bool review_due;

    struct list unencrypted; /* replies that wait to be encrypted */
    uint64_t queued;         /* bytes ever given to the socket */
    uint64_t sent;           /* how many of them had left at `progressed` */
    double progressed;
    double opened; /* or when it lost its claim */
    double active; /* when it last sent anything, or had a call pending */
    double served; /* when it last had a call accepted or pending; denied calls keep no place */
    bool pending;  /* at the last tick */
};

/* Takes over an accepted socket, unless memory is short. */
bool connection_open(struct listener *listener, int fd, bool local);

/* Call it for each call that proves an identity, before its method runs. The first time, it lifts
 * the limits on unauthenticated clients and counts the connection for `tenant`, any number that
 * tells tenants apart. If that tenant has too many, it fails with ERROR_BUSY, and so should the
 * call. Root and the server's own user are trusted from the start. */
bool connection_trust(struct connection *connection, uint64_t tenant, bool administrator,
                      struct error *error);
/* Undoes that, once the identity that it proved has ended. */
void connection_distrust(struct connection *connection);

/* A reference keeps the struct, and the socket too unless it fails. */
void connection_retain(struct connection *connection);
void connection_release(struct connection *connection);
void connection_charge(struct connection *connection, uint64_t bytes);
void connection_refund(struct connection *connection, uint64_t bytes);
/* For a request in a batch, which pausing cannot hold back: ERROR_BUSY if its reply has no room. */
bool connection_check_room(const struct connection *connection, struct error *error);

/* Takes over a reply and sends it as a line. */
void connection_send(struct connection *connection, struct text *reply);
/* Replies with an error to input whose id is not known. */
void connection_refuse(struct connection *connection, enum rpc_code code,
                       const struct error *error);
/* Whether the client has much left to read, so that what can be left out should be. */
bool connection_is_behind(const struct connection *connection);
/* Ends the calls that could wait for ever. */
void connection_abandon_parked(struct connection *connection);
/* Closes the socket now, dropping what is unsent. */
void connection_close(struct connection *connection);
/* The same, after trying to tell the client why. */
void connection_close_with_error(struct connection *connection, const struct error *error);
/* Looks for a peer that has gone unnoticed or run out of time. Call it now and then. */
void connection_tick(struct connection *connection);
