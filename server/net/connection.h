/* One client's socket. It splits the input into request lines and raw payloads, and writes replies.
 * Loop thread only.
 *
 * Memory that the server holds for a connection is charged to the connection and to its
 * connection_group. When either exceeds its share, the server stops reading from the socket. That
 * is the only backpressure, and it covers replies, uploads and calls alike. When the input ends,
 * pending replies are still sent. When the peer is gone, requests that it had sent are still
 * carried out, and their replies dropped. */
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
    bool local;      /* on the Unix socket */
    uid_t uid;       /* if local, the Unix user who connected */
    bool trusted;    /* see connection_trust */
    bool claimed;    /* a tenant has authenticated, and the connection is in its group */
    uint64_t tenant; /* if claimed, the tenant's number and generation; see struct caller */
    uint64_t generation;
    struct connection_group *group;
    struct list queue_link; /* in its group's queue, while it waits for memory */
    struct list parked;     /* calls that may wait indefinitely; see call_park */
    struct list uploads;    /* uploads that it began and has not committed */

    double first_bytes_at; /* when its first bytes came, or 0 */
    struct tls *tls;       /* set at the first bytes, if the client speaks TLS */
    uint64_t tls_bytes;    /* what `tls` is charged in the I/O budget */

    struct text line;    /* the part of a request line that has arrived */
    struct text backlog; /* input that was read but not yet parsed */
    uint64_t buffered;   /* what `line` and `backlog` are charged in the I/O budget */
    bool skipping;       /* the rest of a refused line is being discarded */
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
    uint64_t sent;           /* how many of those had been sent at the time `progressed` */
    double progressed;
    double opened; /* when it was opened, or last lost its authentication */
    double active; /* when it last sent anything, or had a call pending */
    double served; /* when a call was last accepted or pending; denied calls do not count */
    bool pending;  /* at the last tick, it had a call pending or was paused */
};

/* Takes over an accepted socket, unless memory is short. */
bool connection_open(struct listener *listener, int fd, bool local);

/* Call it for each authenticated call, before the method runs. The first time, it lifts the limits
 * on unauthenticated clients and moves the connection to the group of `tenant`, a number that
 * identifies the tenant. If that tenant has too many connections, it fails with ERROR_BUSY, and so
 * should the call. Root and the server's own user are trusted from the start. */
bool connection_trust(struct connection *connection, uint64_t tenant, bool administrator,
                      struct error *error);
/* Undoes connection_trust, once the token or user binding that the client used is revoked. */
void connection_distrust(struct connection *connection);

/* A reference keeps the struct allocated, and keeps the socket open unless it fails. */
void connection_retain(struct connection *connection);
void connection_release(struct connection *connection);
void connection_charge(struct connection *connection, uint64_t bytes);
void connection_refund(struct connection *connection, uint64_t bytes);
/* Fails with ERROR_BUSY if there is no room for another reply. It is for requests in a batch, which
 * have been read already, so that backpressure cannot hold them back. */
bool connection_check_room(const struct connection *connection, struct error *error);

/* Takes over a reply and sends it as a line. */
void connection_send(struct connection *connection, struct text *reply);
/* Replies with an error to input whose id is not known. */
void connection_refuse(struct connection *connection, enum rpc_code code,
                       const struct error *error);
/* Whether the client has much output left to read, so that optional messages should be skipped. */
bool connection_is_behind(const struct connection *connection);
/* Ends the connection's parked calls. */
void connection_abandon_parked(struct connection *connection);
/* Closes the socket now, dropping what is unsent. */
void connection_close(struct connection *connection);
/* Tries to send `error` to the client, then calls connection_close. */
void connection_close_with_error(struct connection *connection, const struct error *error);
/* Detects a peer that has disconnected, and enforces the timeouts. Call it periodically. */
void connection_tick(struct connection *connection);
