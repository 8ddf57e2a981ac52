/* Reports the server's state to a service manager such as systemd, in the datagrams that
 * sd_notify(3) describes. Does nothing without $NOTIFY_SOCKET. Loop thread only.
 *
 * libsystemd is not used: its call blocks while the manager is busy, and loading it takes nearly 1
 * MiB of --memory. */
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
    char state[1024]; /* the last state; `retry` resends it if the manager was busy */
    struct alarm retry;
    struct alarm heartbeat;
    double interval;
};

/* Starts from {0}, and borrows its arguments. */
void service_notify_init(struct service_notify *notify, struct runtime *runtime,
                         const char *tcp_address);
/* Reports that the server is ready. From now on the loop pings the manager's watchdog, so that a
 * stuck loop leads to a restart. */
void service_notify_ready(struct service_notify *notify);
void service_notify_reloading(struct service_notify *notify);
/* `failure` says why nothing changed, or is NULL. */
void service_notify_reloaded(struct service_notify *notify, const char *failure);
/* Reports that the server is stopping, and extends the manager's timeout by `drain` seconds for
 * running jobs, plus the time to save their results. */
void service_notify_stopping(struct service_notify *notify, double drain);
/* Once the loop has ended. */
void service_notify_close(struct service_notify *notify);
