#include "server/compute/summary_budget.h"

#include "server/server.h"

/* A path of 100,000 short ids fits this, and so do any two ids, so a cut path always advances. */
#define LEAST_LIMIT MIB
#define MOST_LIMIT (16 * MIB) /* a longer row would hold up the catalogue's other writes */
#define COPIES 2              /* in the job's record, and in the write of its row */

static uint64_t server_limit(const struct server *server)
{
    return CLAMP(server->traffic.limit / 8, LEAST_LIMIT, MOST_LIMIT);
}

uint64_t summary_room_limit(const struct tenant *tenant)
{
    uint64_t limit = server_limit(tenant->server);
    uint64_t quota = tenant->record.memory;
    return quota ? CLAMP(quota / COPIES / 2, LEAST_LIMIT, limit) : limit;
}

uint64_t summary_room_stored_limit(const struct server *server)
{
    return MAX(server->traffic.limit / 4, server_limit(server) + SUMMARY_SHORT);
}

/* One tenant holds at most five quarters of the limit, so it never keeps another waiting. */
bool summary_room_is_free(const struct tenant *tenant)
{
    const struct server *server = tenant->server;
    return tenant->summary_bytes <= summary_room_limit(tenant) / 4 &&
           server->outputs.summary_bytes <= server_limit(server) / 4 * 5;
}

static void count(struct tenant *tenant, int64_t length)
{
    struct server *server = tenant->server;
    tenant->summary_bytes += (uint64_t)length;
    server->outputs.summary_bytes += (uint64_t)length;
    server->traffic.used += (uint64_t)(COPIES * length);
    engine_account_hold(server->engine, tenant->account, COPIES * length);
}

void summary_room_take(struct tenant *tenant, uint64_t length)
{
    count(tenant, (int64_t)length);
}

void summary_room_return(struct tenant *tenant, uint64_t length)
{
    count(tenant, -(int64_t)length);
}
