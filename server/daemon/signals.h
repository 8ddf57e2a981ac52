/* What signals ask of the server: SIGTERM and SIGINT drain and stop it, and SIGHUP reloads it. So
 * does SIGUSR1, which mpirun forwards to the ranks, whereas SIGHUP makes mpirun end them. */
#pragma once

#include "server/runtime/alarm.h"
#include "server/runtime/pool.h"

struct server;

struct signals {
    uv_signal_t handles[4];
    struct pool_work unblock;
    struct alarm drain;
    double deadline;
    struct pool_work stop;
    bool reloading;
    bool reload_again;
};

/* For the main thread, before it starts any other. Until the loop runs, a signal to reload stays
 * pending instead of ending the process. */
void signals_prepare(void);
bool signals_open(struct server *server, struct error *error);
/* Stops without a drain. The loop ends once all that was promised has been written. */
void signals_stop_server(struct server *server);
