/* What the server tells a service manager, in the datagrams that sd_notify(3) describes. Without
 * $NOTIFY_SOCKET none of it has any effect. Loop thread only.
 *
 * libsystemd is not used: its call blocks while the manager is busy, and loading it takes nearly
 * 1 MiB of --memory. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include "server/runtime/runtime.h"

struct service_notify {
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
void service_notify_init(struct service_notify *notify, struct runtime *runtime,
                         const char *tcp_address);
/* From now on the loop feeds the watchdog, so that a loop which is stuck ends in a restart. */
void service_notify_ready(struct service_notify *notify);
void service_notify_reloading(struct service_notify *notify);
/* `failure` says why nothing changed, or is NULL. */
void service_notify_reloaded(struct service_notify *notify, const char *failure);
/* Asks for the `drain` that running jobs may take, on top of the time to save their results. */
void service_notify_stopping(struct service_notify *notify, double drain);
/* Once the loop has ended. */
void service_notify_close(struct service_notify *notify);
