#include "server/net/page_limiter.h"

#include "server/net/listener.h"

#define TENANT_PAGES 2

static void run_ticket(struct pool_work *work)
{
    struct page_ticket *ticket = CONTAINER_OF(work, struct page_ticket, work);
    ticket->ok = ticket->run(ticket, &ticket->error);
}

static void skip_ticket(struct pool_work *work)
{
    struct page_ticket *ticket = CONTAINER_OF(work, struct page_ticket, work);
    ticket->ok = error_set(&ticket->error, ERROR_BUSY, "the connection was lost; ask again");
}

static pool_work_fn finish_ticket;

static void advance(struct tenant *tenant)
{
    while (tenant->pages < TENANT_PAGES && !list_empty(&tenant->waiting_pages)) {
        struct page_ticket *ticket =
            CONTAINER_OF(tenant->waiting_pages.next, struct page_ticket, link);
        list_remove(&ticket->link);
        tenant->pages++;
        pool_run(&tenant->model->runtime->pools[POOL_ROWS], &ticket->work,
                 ticket->call->connection->peer_gone ? skip_ticket : run_ticket, finish_ticket);
    }
}

static void finish_ticket(struct pool_work *work)
{
    struct page_ticket *ticket = CONTAINER_OF(work, struct page_ticket, work);
    struct tenant *tenant = ticket->call->caller.tenant;
    tenant->pages--;
    advance(tenant);
    ticket->finish(ticket, ticket->ok ? NULL : &ticket->error);
}

void page_limiter_run(struct page_ticket *ticket, struct call *call, page_ticket_run_fn *run,
                      page_ticket_finish_fn *finish)
{
    *ticket = (struct page_ticket){.call = call, .run = run, .finish = finish};
    list_insert(&call->caller.tenant->waiting_pages, &ticket->link);
    advance(call->caller.tenant);
}
