/* The sockets that clients connect to, and the connections that are open. */
#pragma once

#include <uv.h>

#include "base/error.h"
#include "base/list.h"

#define LISTENER_READ_SIZE (128 * KIB)

struct server;

struct listener {
    uv_pipe_t local;
    uv_tcp_t tcp;
    uv_stream_t *stalled[2]; /* either of those, while its next client could not be accepted */
    char address[64];        /* where `tcp` listens; empty if it does not */
    struct list connections;
    unsigned count;
    char scratch[LISTENER_READ_SIZE]; /* every connection reads into this */
};

void listener_init(struct server *server);
/* May block, so it comes before the loop runs. */
bool listener_open(struct server *server, struct error *error);
/* Accepts clients that had to wait, and patrols the connections. Call it now and then. */
void listener_patrol(struct server *server);
/* Stops accepting, and removes the Unix socket's file. */
void listener_close(struct server *server);
