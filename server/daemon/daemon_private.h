/* The server, together with the state that is needed only to start, reload and stop it. Shared by
 * lifecycle.c and signals.c. Loop thread only. */
#pragma once

#include "server/daemon/service_notify.h"
#include "server/daemon/signals.h"
#include "server/server.h"

struct daemon {
    struct server server;
    struct settings in_force; /* what `runtime.settings` points to; a reload replaces it */
    struct path scratch;      /* the engine's folder for scratch files */
    struct signals signals;
    struct service_notify notify;
    struct alarm tick;
    bool was_stalled; /* at the last tick, jobs were queued and none ran */
};

static inline struct daemon *daemon_of(struct server *server)
{
    return CONTAINER_OF(server, struct daemon, server);
}
