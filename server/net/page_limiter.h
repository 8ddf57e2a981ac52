/* Queues the calls that ask for a page of a result or an export. Each tenant has at most two pages
 * in POOL_ROWS at once, so another tenant's page never waits behind more than two of them. A ticket
 * is one call's place in its tenant's queue. Loop thread only. */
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

/* Queues the call. If the client has gone when its turn comes, `finish` gets an error and `run` is
 * not called. */
void page_limiter_run(struct page_ticket *ticket, struct call *call, page_ticket_run_fn *run,
                      page_ticket_finish_fn *finish);
