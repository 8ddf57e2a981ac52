/* A call's place in line for the threads that write pages. A tenant has only two pages with them at
 * once, which is all that another's page waits for. */
#pragma once

#include "server/net/call.h"
#include "server/runtime/pool.h"

struct turn;
/* Writes the call's reply, on a thread of the pool. */
typedef bool turn_run_fn(struct turn *turn, struct error *error);
/* `error` is NULL after a success. */
typedef void turn_finish_fn(struct turn *turn, struct error *error);

struct turn {
    struct task task;
    struct list link;
    struct call *call;
    turn_run_fn *run;
    turn_finish_fn *finish;
    bool ok;
    struct error error;
};

/* If the client has gone by then, `finish` gets an error and `run` is not called. */
void turn_take(struct turn *turn, struct call *call, turn_run_fn *run, turn_finish_fn *finish);
