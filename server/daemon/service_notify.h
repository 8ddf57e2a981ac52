/* What the server tells a service manager, in the datagrams that sd_notify(3) describes. Without
 * $NOTIFY_SOCKET none of it has any effect. Loop thread only.
 *
 * libsystemd is not used: its call blocks while the manager is busy, and loading it takes nearly
 * 1 MiB of --memory. */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include "server/runtime/alarm.h"

struct server;

/* Starts from {0}. */
struct supervisor {
    struct sockaddr_un address;
    socklen_t address_size; /* 0 if there is no manager */
    int fd;
    char state[1024]; /* the latest, which `retry` sends again if the manager was busy */
    struct alarm retry;
    struct alarm heartbeat;
    double interval;
};

/* From now on the loop feeds the watchdog, so that a loop which is stuck ends in a restart. */
void supervisor_ready(struct server *server);
void supervisor_reloading(struct server *server);
/* `failure` says why nothing changed, or is NULL. */
void supervisor_reloaded(struct server *server, const char *failure);
/* Asks for the `drain` that running jobs may take, on top of the time to save their answers. */
void supervisor_stopping(struct server *server, double drain);
/* Once the loop has ended. */
void supervisor_close(struct server *server);
