/* Handles signals. SIGTERM and SIGINT drain and stop the server. SIGHUP and SIGUSR1 reload its
 * settings. SIGUSR1 is for use under mpirun, which forwards it to the ranks but ends them on
 * SIGHUP. */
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
/* Stops without a drain. The loop ends once the pending catalogue rows, results and replies have
 * been written. */
void signals_stop_server(struct server *server);
