/* One client's socket: it cuts the input into lines and raw payloads, and writes replies.
 *
 * Whatever a connection makes the server hold is charged to it, and past its share the server stops
 * reading from it. That is the only back-pressure, and it covers replies, uploads and calls alike.
 * When the input ends, pending replies are still sent. When the peer is gone, requests that it had
 * sent are still carried out, and their replies dropped. */
#pragma once

#include "base/text.h"
#include "server/task.h"

struct server;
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
    struct server *server;
    struct list link;
    const char *owner;   /* of what it makes, and of what it can see */
    struct list parked;  /* calls that may wait for ever */
    struct list uploads; /* that it began and has not committed */

    struct text line;    /* the start of a request */
    struct text backlog; /* read, but not yet looked at */
    uint64_t buffered;   /* what those two count for in the server's traffic */
    bool skipping;       /* the rest of a refused line */
    uint64_t payload_left;
    payload_fn *payload_sink; /* NULL drops the payload */
    struct call *payload_call;

    uint64_t held;
    unsigned references; /* from calls, batches and writes */
    bool reading;
    bool input_ended;
    bool peer_gone;
    bool closing;
    bool closed;
    struct task review;
    bool review_due;

    uint64_t queued; /* bytes ever given to the socket */
    uint64_t sent;   /* how many of them had left at `progressed` */
    double progressed;
};

/* False if memory is short; the client then still waits to be accepted. */
bool connection_accept(struct server *server, uv_stream_t *socket);

/* A reference keeps the struct, and the socket too unless it fails. */
void connection_retain(struct connection *connection);
void connection_release(struct connection *connection);
void connection_charge(struct connection *connection, uint64_t bytes);
void connection_refund(struct connection *connection, uint64_t bytes);

/* Takes over a reply and sends it as a line. */
void connection_send(struct connection *connection, struct text *reply);
/* Ends the calls that could wait for ever. */
void connection_abandon_parked(struct connection *connection);
/* Closes the socket now, dropping what is unsent. */
void connection_close(struct connection *connection);
/* Looks for a peer that has gone unnoticed or stopped reading. Call it now and then. */
void connection_patrol(struct connection *connection);
