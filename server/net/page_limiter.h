/* A call's place in line for the threads that write pages. A tenant has only two pages with them at
 * once, which is all that another's page waits for. */
#pragma once

#include "server/net/call.h"
#include "server/runtime/pool.h"

struct page_ticket;
/* Writes the call's reply, on a thread of the pool. */
typedef bool page_ticket_run_fn(struct page_ticket *ticket, struct error *error);
/* `error` is NULL after a success. */
typedef void page_ticket_finish_fn(struct page_ticket *ticket, struct error *error);

struct page_ticket {
    struct pool_work work;
    struct list link;
    struct call *call;
    page_ticket_run_fn *run;
    page_ticket_finish_fn *finish;
    bool ok;
    struct error error;
};

/* If the client has gone by then, `finish` gets an error and `run` is not called. */
void page_limiter_run(struct page_ticket *ticket, struct call *call, page_ticket_run_fn *run,
                      page_ticket_finish_fn *finish);
