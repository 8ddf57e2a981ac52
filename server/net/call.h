/* A call is one JSON-RPC request, from its arrival to its reply. A method appends a value to
 * `reply` under the key "result", and finishes the call, at once or later. Loop thread only, except
 * that pool work may write `reply` on its own thread. */
#pragma once

#include "protocol/rpc.h"
#include "server/net/identity.h"

/* Gathers the replies to a JSON-RPC batch. */
struct call_batch;

struct call {

    struct connection *connection;
    struct call_batch *batch; /* or NULL */
    struct caller caller;     /* set, and its tenant retained, before a method runs */
    bool silent;              /* a JSON-RPC notification, which gets no reply */
    struct text reply;
    size_t head; /* the length of the reply's envelope */
    uint64_t charge;
    void *state; /* the method's own; freed with the call */

    struct list link; /* while parked */
    void (*abandon)(struct call *call);
};

/* `params` have been checked against the method's declaration, may be NULL, and are freed after the
 * method returns. True means that the method has finished the call or will. On false, the method's
 * caller fails the call with `error`. */
typedef bool method_fn(struct call *call, const cJSON *params, struct error *error);

/* Both return NULL if memory is short. */
struct call_batch *call_open_batch(struct connection *connection);
struct call *call_create(struct connection *connection, struct call_batch *batch, const cJSON *id);
/* No more calls will join. The reply goes out when the last of them finishes. */
void call_close_batch(struct call_batch *batch);

/* Allocates zeroed memory as the call's `state`, and frees any earlier state. */
void *call_make_state(struct call *call, size_t size, struct error *error);
/* Charges the connection until the call finishes. */
void call_charge(struct call *call, uint64_t bytes);
/* Checks a reply of `bytes` whose size was unknown when its call was accepted. Fails with
 * ERROR_BUSY if the reply is long and the caller's connections have used up their allowance. */
bool call_check_room(const struct call *call, uint64_t bytes, struct error *error);
/* Parks a call that may wait indefinitely, so that its memory is not charged to its connection.
 * `abandon` must finish the call. It is called if the client disconnects or loses its access, or if
 * the server stops. */
bool call_park(struct call *call, void (*abandon)(struct call *call), struct error *error);
/* Undoes call_park. Accepts a call that is not parked. */
void call_unpark(struct call *call);

/* Sends the reply, or `error` unless that is NULL, and frees the call. */
void call_finish(struct call *call, const struct error *error);
void call_fail(struct call *call, enum rpc_code code, const struct error *error);
