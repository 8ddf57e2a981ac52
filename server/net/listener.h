/* The sockets that clients connect to, and the connections that are open. */
#pragma once

#include <uv.h>

#include "base/error.h"
#include "base/list.h"
#include "server/model/model.h"
#include "server/net/connection_group.h"
#include "server/net/tls.h"
#include "server/state/counters.h"

#define LISTENER_READ_SIZE (128 * KIB)
#define LISTENER_ADDRESS_SIZE 64

struct connection;

/* What the listener's owner does with the connections. Each function runs on the loop thread. */
struct connection_handler {
    /* Takes one request line, without its newline. */
    void (*on_line)(struct connection *connection, const char *line, size_t length);
    /* The connection will bring no more input. This may be called more than once. */
    void (*on_input_end)(struct connection *connection);
    /* Some callers have lost their access, perhaps among those of this connection. */
    void (*on_access_change)(struct connection *connection);
    void *context;
};

struct listener_socket {
    uv_poll_t poll;
    int fd;      /* -1 unless it listens */
    bool paused; /* not accepting until the next tick, for lack of descriptors or memory */
};

struct listener {
    struct runtime *runtime;
    struct model *model;
    struct counters *counters;
    struct connection_handler handler;

    struct listener_socket local;
    struct listener_socket tcp;
    char address[LISTENER_ADDRESS_SIZE]; /* where `tcp` listens; empty if it does not */
    struct tls_credentials *credentials; /* NULL unless `tcp` listens and speaks TLS */
    int spare;          /* closed when descriptors run out, to accept a client and tell it so */
    double quiet_until; /* no further warning is logged before this time */

    struct list connections; /* oldest first */

    struct connection_groups groups;
    char scratch[LISTENER_READ_SIZE];                    /* every connection reads into this */
    char decrypted[LISTENER_READ_SIZE + 2 * TLS_RECORD]; /* and decrypts into this */
};

/* Returns a non-blocking TCP socket that listens on HOST:PORT, or -1. `address` gets the address
 * that was bound. */
int listener_bind(const char *text, char address[LISTENER_ADDRESS_SIZE], struct error *error);

/* Starts from {0}, and borrows the model and the counters. */
void listener_init(struct listener *listener, struct model *model, struct counters *counters,
                   struct connection_handler handler);
/* May block, so it comes before the loop runs. */
bool listener_open(struct listener *listener, struct error *error);
/* Accepts clients that had to wait, and checks the connections. Call it every second. */
void listener_tick(struct listener *listener);
/* Stops accepting, and removes the Unix socket's file. Safe to repeat. */
void listener_close(struct listener *listener);

/* Takes over credentials from tls_credentials_load, which may be NULL, and uses them for new
 * connections. */
void listener_reload(struct listener *listener, struct tls_credentials *credentials);
