#include "server/net/page_limiter.h"

#include "server/net/listener.h"

#define TENANT_PAGES 2

static void run_turn(struct task *task)
{
    struct turn *turn = CONTAINER_OF(task, struct turn, task);
    turn->ok = turn->run(turn, &turn->error);
}

static void skip_turn(struct task *task)
{
    struct turn *turn = CONTAINER_OF(task, struct turn, task);
    turn->ok = error_set(&turn->error, ERROR_BUSY, "the connection was lost; ask again");
}

static task_fn finish_turn;

static void advance(struct tenant *tenant)
{
    while (tenant->pages < TENANT_PAGES && !list_empty(&tenant->waiting_pages)) {
        struct turn *turn = CONTAINER_OF(tenant->waiting_pages.next, struct turn, link);
        list_remove(&turn->link);
        tenant->pages++;
        pool_run(&tenant->model->runtime->pools[POOL_ROWS], &turn->task,
                 turn->call->connection->peer_gone ? skip_turn : run_turn, finish_turn);
    }
}

static void finish_turn(struct task *task)
{
    struct turn *turn = CONTAINER_OF(task, struct turn, task);
    struct tenant *tenant = turn->call->caller.tenant;
    tenant->pages--;
    advance(tenant);
    turn->finish(turn, turn->ok ? NULL : &turn->error);
}

void turn_take(struct turn *turn, struct call *call, turn_run_fn *run, turn_finish_fn *finish)
{
    *turn = (struct turn){.call = call, .run = run, .finish = finish};
    list_insert(&call->caller.tenant->waiting_pages, &turn->link);
    advance(call->caller.tenant);
}
