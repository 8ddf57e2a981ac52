#include "scheduler/host/memory_plan.h"

#include "base/memory.h"
#include "scheduler/host/files.h"
#include "scheduler/host/message_log.h"
#include "scheduler/host/set.h"
#include "storage/result/top_ten.h"

#define STACK (208 * KIB) /* for the algorithm's frames and the host's own */
#define ALIGNMENT_SLACK (8 * KIB)
#define HUGE_COUNT ((uint64_t)1 << 48)
#define MOST_OBJECTS 256U

#define LEAST_BLOCK KIB
#define MOST_BLOCK (32 * KIB)
#define MOST_INTERVALS 2048U
#define LEAST_INTERVALS 16U
#define WORKER_INTERVALS 8U        /* for each worker, so that workers seldom contend */
#define LEAST_SHARE 16384U         /* the vertices and arcs that are worth one of those intervals */
#define IDEAL_INTERVAL (512 * KIB) /* bytes of messages that sort within the caches */
#define IDEAL_SPAN 32768U          /* vertices whose state stays in the caches */
#define LEAST_SORTING (128 * KIB)
#define AMPLE_SORTING (8 * MIB) /* for each worker */

void memory_plan_copy(struct gs_plan *kept, const struct gs_plan *stated)
{
    kept->bytes = MIN(stated->bytes, HUGE_COUNT);
    kept->worker_bytes = MIN(stated->worker_bytes, HUGE_COUNT);
    kept->useful_bytes = MIN(stated->useful_bytes, HUGE_COUNT);
    kept->values_in_file = stated->values_in_file;
    kept->sets = MIN(stated->sets, MOST_OBJECTS);
    kept->logs = MIN(stated->logs, MOST_OBJECTS);
    kept->combining_logs = MIN(stated->combining_logs, kept->logs);
    kept->tables = MIN(stated->tables, MOST_OBJECTS);
    kept->message_size = MIN(stated->message_size, GS_MAX_MESSAGE);
    kept->messages = MIN(stated->messages, HUGE_COUNT);
    kept->table_messages = MIN(stated->table_messages, HUGE_COUNT);
    kept->inbox = MIN(stated->inbox, HUGE_COUNT);
}

uint64_t memory_plan_inbox_bytes(const struct gs_plan *plan)
{
    return util_round_up(plan->inbox * plan->message_size, CACHE_LINE);
}

struct allotment {
    uint64_t size;
    uint64_t ideal;
};

static void grant(struct allotment *allotment, uint64_t most, uint64_t *allowance)
{
    uint64_t more = MIN(allotment->ideal - MIN(allotment->ideal, allotment->size), most);
    allotment->size += more;
    *allowance -= more;
}

static void take_area(struct memory_area *area, uint64_t size, struct arena *arena)
{
    area->size = size;
    area->base = arena_take(arena, size, 1);
}

/* Chooses the number of intervals and the block size, so that the blocks that workers are filling
 * take at most half of the pool. */
static void cut_pool(struct log_pool *pool, uint64_t size, uint64_t senders, uint64_t intervals)
{
    pool->intervals = (uint32_t)MIN(intervals, size / 2 / senders / LEAST_BLOCK);
    uint64_t block = MIN(size / 2 / senders / pool->intervals, MOST_BLOCK);
    pool->block_size = (uint32_t)(block - block % CACHE_LINE);
    pool->keepable = size / pool->block_size - senders * pool->intervals;
}

/* Every worker fills a block for each interval. So only the ideal number of intervals grows with
 * the workers, and only on a graph that can keep them busy. The least need is linear in the
 * workers. */
static uint64_t ideal_intervals(const struct context *context, uint64_t logged)
{
    const struct graph_facts *graph = context->graph;
    uint64_t for_workers =
        MIN((uint64_t)WORKER_INTERVALS * context->workers,
            MAX((graph->vertices + graph->entries) / LEAST_SHARE, LEAST_INTERVALS));
    uint64_t for_caches = MAX(logged / IDEAL_INTERVAL, graph->vertices / IDEAL_SPAN);
    return MIN(MAX(for_workers, for_caches), MOST_INTERVALS);
}

static void lay_out_messages(const struct context *context, const struct gs_plan *plan,
                             uint64_t allowance, struct arena *arena)
{
    struct host *host = context->state;
    struct log_pool *pool = &host->pool;
    uint64_t workers = context->workers;
    uint64_t senders = plan->logs * workers;
    uint64_t vertices = context->graph->vertices;
    uint64_t logged = plan->messages * (plan->message_size + sizeof(vertex_t));
    uint64_t intervals = ideal_intervals(context, logged);
    uint64_t least = MIN(WORKER_INTERVALS * workers, LEAST_INTERVALS);
    uint64_t inbox = memory_plan_inbox_bytes(plan);

    /* Each chain may also keep a partly filled block from each worker. */
    uint64_t block = CLAMP(MAX(logged, vertices * 8) / intervals / 4, LEAST_BLOCK, MOST_BLOCK);
    struct allotment blocks = {2 * senders * least * LEAST_BLOCK,
                               logged + logged / 16 + 3 * senders * intervals * block};
    struct allotment sorting = {MAX(2 * inbox, LEAST_SORTING),
                                MIN(2 * logged, workers * AMPLE_SORTING)};
    struct allotment tables = {plan->tables ? inbox + CACHE_LINE : 0, 0};
    tables.ideal =
        tables.size + plan->table_messages * plan->message_size + plan->tables * CACHE_LINE;

    /* Tables come before logs: a table that does not fit may cost many passes, but a log costs only
     * one write and one read. */
    grant(&sorting, allowance / 4, &allowance);
    grant(&tables, allowance / 4 * 3, &allowance);
    grant(&blocks, allowance, &allowance);
    grant(&tables, allowance, &allowance);
    grant(&sorting, allowance, &allowance);

    cut_pool(pool, blocks.size, senders, intervals);
    pool->interval_of =
        arena_take(arena, message_log_cell((vertex_t)vertices) + 1, sizeof(uint16_t));
    pool->starts = arena_take(arena, pool->intervals + 1, sizeof *pool->starts);
    pool->spare_blocks = arena_take(arena, workers, pool->block_size);
    take_area(&pool->blocks, blocks.size, arena);
    take_area(&host->sorting, sorting.size, arena);
    take_area(&host->tables, tables.size, arena);
}

void memory_plan_lay_out(const struct context *context, struct arena *arena)
{
    struct host *host = context->state;
    const struct gs_plan *plan = &((const struct hosted_args *)context->spec->arguments)->plan;
    uint64_t vertices = context->graph->vertices;
    unsigned workers = context->workers;
    take_area(&host->stack, STACK + 2 * memory_map_cost(1), arena);

    uint64_t allowance = context->spec->allowance;
    uint64_t useful = MIN(plan->useful_bytes, plan->logs > 0 ? allowance / 2 : allowance);
    host->overhead = ALIGNMENT_SLACK + (plan->values_in_file ? FILES_MIN_MEMORY : 0) +
                     workers * util_round_up(sizeof(struct top_ten), CACHE_LINE);
    uint64_t state = plan->bytes + useful + workers * plan->worker_bytes + host->overhead +
                     plan->sets * set_memory(vertices, workers);
    if (plan->logs > 0) {
        lay_out_messages(context, plan, allowance - useful, arena);
        state += plan->logs * message_log_memory(host->pool.intervals, workers) +
                 plan->combining_logs *
                     message_log_combining_memory(vertices, workers, plan->message_size) +
                 plan->tables * ((vertices + 1) * sizeof(uint64_t) + 4 * CACHE_LINE);
    }
    take_area(&host->state, state, arena);
}
