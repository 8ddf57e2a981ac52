#include "server/compute/summary_budget.h"

#include "server/model/model.h"

/* A path of 100,000 short ids fits in this. So do any two ids, so a path that is cut still has at
 * least one step. */
#define LEAST_LIMIT MIB
#define MOST_LIMIT (16 * MIB) /* a longer row would hold up the catalogue's other writes */
#define COPIES 2              /* in the job's record, and in the write of its row */

static uint64_t server_limit(const struct runtime *runtime)
{
    return CLAMP(runtime->io_budget.limit / 8, LEAST_LIMIT, MOST_LIMIT);
}

uint64_t summary_budget_limit(const struct tenant *tenant)
{
    uint64_t limit = server_limit(tenant->model->runtime);
    uint64_t quota = tenant->record.memory;
    return quota ? CLAMP(quota / COPIES / 2, LEAST_LIMIT, limit) : limit;
}

uint64_t summary_budget_stored_limit(const struct runtime *runtime)
{
    return MAX(runtime->io_budget.limit / 4, server_limit(runtime) + SUMMARY_SHORT);
}

/* One tenant holds at most 5/4 of the limit, so it cannot keep another tenant waiting by itself. */
bool summary_budget_has_room(const struct summary_budget *summaries, const struct tenant *tenant)
{
    const struct runtime *runtime = tenant->model->runtime;
    return tenant->summary_bytes <= summary_budget_limit(tenant) / 4 &&
           summaries->bytes <= server_limit(runtime) / 4 * 5;
}

static void count(struct summary_budget *summaries, struct tenant *tenant, int64_t length)
{
    struct runtime *runtime = tenant->model->runtime;
    tenant->summary_bytes += (uint64_t)length;
    summaries->bytes += (uint64_t)length;
    runtime->io_budget.used += (uint64_t)(COPIES * length);
    engine_account_hold(runtime->engine, tenant->account, COPIES * length);
}

void summary_budget_take(struct summary_budget *summaries, struct tenant *tenant, uint64_t length)
{
    count(summaries, tenant, (int64_t)length);
}

void summary_budget_return(struct summary_budget *summaries, struct tenant *tenant, uint64_t length)
{
    count(summaries, tenant, -(int64_t)length);
}
