#include "scheduler/admission/batch.h"

#include "base/clock.h"
#include "base/memory.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"

/* A guess, which the first chunks correct. */
#define FIRST_COST 2e-9

struct batch *batch_create(const struct computation *first, struct open_store *open_store)
{
    struct batch *batch = memory_zeroed(1, sizeof *batch);
    if (batch) {
        batch->variants = first->variants;
        batch->graph = graph_retain(first->graph);
        batch->open_store = open_store;
        batch->cost = FIRST_COST;
        batch->weight = 1;
        list_init(&batch->waiting);
        list_init(&batch->requests);
    }
    return batch;
}

void batch_discard(struct engine *engine, struct batch *batch)
{
    graph_release(batch->graph);
    open_store_release(engine, batch->open_store);
    memory_free(batch);
}

void batch_equip(struct engine *engine, struct batch *batch, const struct kernel_variant *width,
                 uint64_t reserved)
{
    batch->program = width->builds[engine->config.simd];
    batch->width = width->lanes;
    batch->reserved = reserved;
    batch->context.scratch = &engine->scratch;
    batch->distributed.engine = engine;
}

bool batch_map(const struct engine *engine, struct batch *batch, struct error *error)
{
    footprint_lay_out(engine, batch);
    batch->arena.base = memory_map(batch->arena.size);
    if (!(batch->arena.base || error_memory(error)) ||
        !open_store_build(batch->open_store, error)) {
        return false;
    }
    footprint_lay_out(engine, batch);
    return true;
}

void batch_open(struct engine *engine, struct batch *batch)
{
    batch->opened = clock_now();
    list_insert(&engine->batches, &batch->link);
    engine->stats.batches_started++;
    pthread_cond_signal(&engine->wake);
}

static unsigned count_lanes(lane_mask lanes)
{
    return (unsigned)__builtin_popcountll(lanes);
}

bool batch_has_vacancy(const struct batch *batch)
{
    return !batch->aborted && count_lanes(batch->occupied) < batch->width;
}

void batch_add(struct engine *engine, struct batch *batch, struct computation *computation)
{
    computation->batch = batch;
    computation->lane = (unsigned)__builtin_ctzll(~batch->occupied);
    batch->computations[computation->lane] = computation;
    batch->occupied |= lane_bit(computation->lane);
    batch->arriving |= lane_bit(computation->lane);
    LANES_EACH (lane, batch->occupied) {
        struct computation *member = batch->computations[lane];
        member->companions = MAX(member->companions, count_lanes(batch->occupied));
    }
    batch_recount(engine, batch);
}

/* A driven batch notices by itself. An open step is cut short, and the last worker to leave it, or
 * any if there is none, takes over as driver. */
static void begin_abort(struct engine *engine, struct batch *batch)
{
    batch->aborted = true;
    if (batch->state == BATCH_VISITING) {
        chunk_request_withdraw(engine, batch);
    }
    if (batch->state != BATCH_DRIVEN && batch->state != BATCH_EXCHANGING &&
        batch->outstanding == 0) {
        batch->state = BATCH_IDLE;
        pthread_cond_signal(&engine->wake);
    }
}

void batch_recount(struct engine *engine, struct batch *batch)
{
    batch->jobs = 0;
    LANES_EACH (lane, batch->occupied) {
        LIST_EACH (link, &batch->computations[lane]->jobs) {
            batch->jobs++;
        }
    }
    batch_update_shares(engine, batch);
    batch->lanes_changed = true;
    if (batch->jobs == 0) {
        begin_abort(engine, batch);
    }
}

void batch_fail(struct engine *engine, struct batch *batch, const struct error *error)
{
    if (!batch->aborted) {
        batch->error = *error;
        begin_abort(engine, batch);
    }
}

static void vacate(struct engine *engine, struct batch *batch, lane_mask lane,
                   const struct error *error)
{
    struct computation *computation = batch->computations[lane];
    struct memory_result *result = batch->context.lanes[lane].answer;
    batch->context.lanes[lane].answer = NULL;
    batch->context.live &= ~lane_bit(lane);
    batch->arriving &= ~lane_bit(lane);
    batch->occupied &= ~lane_bit(lane);
    computation->batch = NULL;
    computation_end(engine, computation, result, error);
}

void batch_abort(struct engine *engine, struct batch *batch, const struct error *error)
{
    core_lock(engine);
    batch_fail(engine, batch, error);
    core_unlock(engine);
}

void batch_assign_lanes(struct engine *engine, struct batch *batch)
{
    struct context *context = &batch->context;
    struct error shortage;
    error_memory(&shortage);
    LANES_EACH (lane, batch->occupied) {
        if (context->finished & lane_bit(lane) || list_empty(&batch->computations[lane]->jobs)) {
            vacate(engine, batch, lane, &shortage);
        }
    }
    context->finished = 0;
    context->joining = batch->arriving;
    context->reused = batch->arriving & batch->ever_used;
    context->live |= batch->arriving;
    batch->ever_used |= batch->arriving;
    batch->arriving = 0;
    LANES_EACH (lane, context->joining) {
        const struct computation *computation = batch->computations[lane];
        context->lanes[lane] = (struct lane){
            .arguments = computation->spec->arguments, .input = computation->input, .fraction = -1};
    }
    batch_recount(engine, batch);
    batch->lanes_changed = false;
}

void batch_close(struct engine *engine, struct batch *batch)
{
    chunk_request_release_held(engine, batch);
    chunk_request_withdraw(engine, batch);
    LANES_EACH (lane, batch->occupied) {
        memory_result_release(batch->context.lanes[lane].answer);
        batch->context.lanes[lane].answer = NULL;
        vacate(engine, batch, lane, &batch->error);
    }
    batch_update_shares(engine, batch);
    list_remove(&batch->link);
    engine->crowded &= !list_empty(&engine->batches);
    loader_pump(engine);

    core_unlock(engine);
    if (batch->program->close && batch->context.state) {
        batch->program->close(&batch->context);
    }
    lane_broadcast_free(&batch->broadcast);
    memory_unmap(batch->arena.base, batch->arena.size);
    budget_release(engine->budget, batch->reserved);
    core_lock(engine);
    batch_discard(engine, batch);
    core_ask_admission(engine);
}
