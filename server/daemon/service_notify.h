/* What the server tells a service manager, in the datagrams that sd_notify(3) describes. Without
 * $NOTIFY_SOCKET none of it has any effect. Loop thread only.
 *
 * libsystemd is not used: its call blocks while the manager is busy, and loading it takes nearly
 * 1 MiB of --memory. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include "server/runtime/runtime.h"

struct supervisor {
    struct runtime *runtime;
    const char *tcp_address; /* where the server listens, or empty */
    struct sockaddr_un address;
    socklen_t address_size; /* 0 if there is no manager */
    int fd;
    char state[1024]; /* the latest, which `retry` sends again if the manager was busy */
    struct alarm retry;
    struct alarm heartbeat;
    double interval;
};

/* Starts from {0}, and borrows its arguments. */
void supervisor_init(struct supervisor *supervisor, struct runtime *runtime,
                     const char *tcp_address);
/* From now on the loop feeds the watchdog, so that a loop which is stuck ends in a restart. */
void supervisor_ready(struct supervisor *supervisor);
void supervisor_reloading(struct supervisor *supervisor);
/* `failure` says why nothing changed, or is NULL. */
void supervisor_reloaded(struct supervisor *supervisor, const char *failure);
/* Asks for the `drain` that running jobs may take, on top of the time to save their answers. */
void supervisor_stopping(struct supervisor *supervisor, double drain);
/* Once the loop has ended. */
void supervisor_close(struct supervisor *supervisor);
