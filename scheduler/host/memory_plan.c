#include "scheduler/host/memory_plan.h"

#include "base/memory.h"
#include "scheduler/host/files.h"
#include "scheduler/host/message_log.h"
#include "scheduler/host/set.h"
#include "storage/result/top_ten.h"

#define STACK (208 * KIB) /* the algorithm's, and this folder's frames on top */
#define ALIGNMENT_SLACK (8 * KIB)
#define HUGE_COUNT ((uint64_t)1 << 48)
#define MOST_OBJECTS 256U

#define LEAST_BLOCK KIB
#define MOST_BLOCK (32 * KIB)
#define MOST_INTERVALS 2048U
#define LEAST_INTERVALS 8U         /* for each worker, so that they seldom meet */
#define IDEAL_INTERVAL (512 * KIB) /* of messages, which then sort within the caches */
#define IDEAL_SPAN 32768U          /* of vertices, whose state then stays there */
#define LEAST_SORTING (128 * KIB)
#define AMPLE_SORTING (8 * MIB) /* for each worker */

void rooms_take_plan(struct gs_plan *kept, const struct gs_plan *stated)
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

uint64_t rooms_inbox(const struct gs_plan *plan)
{
    return util_round_up(plan->inbox * plan->message_size, CACHE_LINE);
}

struct room {
    uint64_t size;
    uint64_t wish;
};

static void grant(struct room *room, uint64_t most, uint64_t *allowance)
{
    uint64_t more = MIN(room->wish - MIN(room->wish, room->size), most);
    room->size += more;
    *allowance -= more;
}

static void take_area(struct area *area, uint64_t size, struct arena *arena)
{
    area->size = size;
    area->base = arena_take(arena, size, 1);
}

/* At most half of the pool is the blocks that workers are filling. */
static void cut_pool(struct post *post, uint64_t size, uint64_t fillers, uint64_t intervals)
{
    post->intervals = (uint32_t)MIN(intervals, size / 2 / fillers / LEAST_BLOCK);
    uint64_t block = MIN(size / 2 / fillers / post->intervals, MOST_BLOCK);
    post->block_size = (uint32_t)(block - block % CACHE_LINE);
    post->keepable = size / post->block_size - fillers * post->intervals;
}

static void lay_out_messages(const struct context *context, const struct gs_plan *plan,
                             uint64_t allowance, struct arena *arena)
{
    struct host *host = context->state;
    struct post *post = &host->post;
    uint64_t workers = context->workers;
    uint64_t fillers = plan->logs * workers;
    uint64_t vertices = context->graph->vertices;
    uint64_t logged = plan->messages * (plan->message_size + sizeof(vertex_t));
    uint64_t least = MIN(LEAST_INTERVALS * workers, MOST_INTERVALS);
    uint64_t intervals =
        CLAMP(MAX(logged / IDEAL_INTERVAL, vertices / IDEAL_SPAN), least, MOST_INTERVALS);
    uint64_t inbox = rooms_inbox(plan);

    /* Each pile may also keep a part-filled block from each worker. */
    uint64_t block = CLAMP(MAX(logged, vertices * 8) / intervals / 4, LEAST_BLOCK, MOST_BLOCK);
    struct room pool = {2 * fillers * least * LEAST_BLOCK,
                        logged + logged / 16 + 3 * fillers * intervals * block};
    struct room sorting = {MAX(2 * inbox, LEAST_SORTING), MIN(2 * logged, workers * AMPLE_SORTING)};
    struct room tables = {plan->tables ? inbox + CACHE_LINE : 0, 0};
    tables.wish =
        tables.size + plan->table_messages * plan->message_size + plan->tables * CACHE_LINE;

    /* A table that does not fit may cost many passes; a log, only one write and one read. */
    grant(&sorting, allowance / 4, &allowance);
    grant(&tables, allowance / 4 * 3, &allowance);
    grant(&pool, allowance, &allowance);
    grant(&tables, allowance, &allowance);
    grant(&sorting, allowance, &allowance);

    cut_pool(post, pool.size, fillers, intervals);
    post->interval_of = arena_take(arena, log_cell((vertex_t)vertices) + 1, sizeof(uint16_t));
    post->starts = arena_take(arena, post->intervals + 1, sizeof *post->starts);
    post->spare_blocks = arena_take(arena, workers, post->block_size);
    take_area(&post->pool, pool.size, arena);
    take_area(&host->sorting, sorting.size, arena);
    take_area(&host->tables, tables.size, arena);
}

void rooms_lay_out(const struct context *context, struct arena *arena)
{
    struct host *host = context->state;
    const struct gs_plan *plan = &((const struct order *)context->spec->arguments)->plan;
    uint64_t vertices = context->graph->vertices;
    unsigned workers = context->workers;
    take_area(&host->stack, STACK + 2 * memory_map_cost(1), arena);

    uint64_t allowance = context->spec->allowance;
    uint64_t useful = MIN(plan->useful_bytes, plan->logs > 0 ? allowance / 2 : allowance);
    host->kept_back = ALIGNMENT_SLACK + (plan->values_in_file ? FILES_LEAST_ROOM : 0) +
                      workers * util_round_up(sizeof(struct top_ten), CACHE_LINE);
    uint64_t state = plan->bytes + useful + workers * plan->worker_bytes + host->kept_back +
                     plan->sets * set_memory(vertices, workers);
    if (plan->logs > 0) {
        lay_out_messages(context, plan, allowance - useful, arena);
        state +=
            plan->logs * log_memory(host->post.intervals, workers) +
            plan->combining_logs * log_combining_memory(vertices, workers, plan->message_size) +
            plan->tables * ((vertices + 1) * sizeof(uint64_t) + 4 * CACHE_LINE);
    }
    take_area(&host->state, state, arena);
}
