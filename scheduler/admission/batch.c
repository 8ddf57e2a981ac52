#include "scheduler/admission/batch.h"

#include "base/clock.h"
#include "base/memory.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"

struct batch *batch_create(const struct computation *first, struct open_store *open_store)
{
    struct batch *batch = memory_zeroed(1, sizeof *batch);
    if (batch) {
        batch->variants = first->variants;
        batch->graph = graph_retain(first->graph);
        loader_init_consumer(&batch->consumer, open_store, &batch->step, first->variants->name);
    }
    return batch;
}

void batch_discard(struct admission *admission, struct batch *batch)
{
    graph_release(batch->graph);
    open_store_release(admission->loader, batch->consumer.open_store);
    memory_free(batch);
}

void batch_equip(struct admission *admission, struct batch *batch,
                 const struct kernel_variant *width, uint64_t reserved)
{
    batch->program = width->builds[admission->shared->config.simd];
    batch->width = width->lanes;
    batch->reserved = reserved;
    batch->context.scratch = &admission->scratch;
}

bool batch_map(const struct admission *admission, struct batch *batch, struct error *error)
{
    footprint_lay_out(admission, batch);
    batch->arena.base = memory_map(batch->arena.size);
    if (!(batch->arena.base || error_memory(error)) ||
        !open_store_build(batch->consumer.open_store, error)) {
        return false;
    }
    footprint_lay_out(admission, batch);
    return true;
}

void batch_open(struct admission *admission, struct batch *batch)
{
    batch->opened = clock_now();
    list_insert(&admission->batches, &batch->link);
    loader_add_consumer(admission->loader, &batch->consumer);
    admission->shared->stats.batches_started++;
    shared_wake_one(admission->shared);
}

static unsigned count_lanes(lane_mask lanes)
{
    return (unsigned)__builtin_popcountll(lanes);
}

bool batch_has_vacancy(const struct batch *batch)
{
    return !batch->aborted && count_lanes(batch->occupied) < batch->width;
}

void batch_add(struct admission *admission, struct batch *batch, struct computation *computation)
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
    batch_recount(admission, batch);
}

/* A batch that is being driven notices the abort by itself. An open step is cut short. The last
 * worker to leave that step becomes the driver, or any worker if none is in it. */
static void begin_abort(struct admission *admission, struct batch *batch)
{
    batch->aborted = true;
    if (batch->state == BATCH_VISITING) {
        chunk_request_withdraw(admission->loader, &batch->consumer);
    }
    if (batch->state != BATCH_DRIVEN && batch->state != BATCH_EXCHANGING &&
        batch->consumer.outstanding + batch->open_ranges == 0) {
        batch->state = BATCH_IDLE;
        shared_wake_one(admission->shared);
    }
}

/* Returns whether every job's account has a share. */
static bool add_shares(struct accounts *accounts, struct batch *batch)
{
    bool all = true;
    LANES_EACH (lane, batch->occupied) {
        LIST_EACH (link, &batch->computations[lane]->jobs) {
            const struct engine_job *job = CONTAINER_OF(link, struct engine_job, link);
            all &= account_add_job(accounts, &batch->consumer.shares, job->account, job->priority);
        }
    }
    return all;
}

/* Gives the batch a share for each account that has a job in it, and no others. */
static void update_shares(struct accounts *accounts, struct batch *batch)
{
    account_clear_weights(&batch->consumer.shares);
    bool all = add_shares(accounts, batch);
    account_drop_unused(accounts, &batch->consumer.shares);
    if (!all) {
        add_shares(accounts, batch);
    }
}

void batch_recount(struct admission *admission, struct batch *batch)
{
    batch->consumer.jobs = 0;
    LANES_EACH (lane, batch->occupied) {
        LIST_EACH (link, &batch->computations[lane]->jobs) {
            batch->consumer.jobs++;
        }
    }
    update_shares(admission->accounts, batch);
    batch->lanes_changed = true;
    if (batch->consumer.jobs == 0) {
        begin_abort(admission, batch);
    }
}

void batch_fail(struct admission *admission, struct batch *batch, const struct error *error)
{
    if (!batch->aborted) {
        batch->error = *error;
        begin_abort(admission, batch);
    }
}

static void vacate(struct admission *admission, struct batch *batch, lane_mask lane,
                   const struct error *error)
{
    struct computation *computation = batch->computations[lane];
    struct memory_result *result = batch->context.lanes[lane].result;
    batch->context.lanes[lane].result = NULL;
    batch->context.live &= ~lane_bit(lane);
    batch->arriving &= ~lane_bit(lane);
    batch->occupied &= ~lane_bit(lane);
    computation->batch = NULL;
    computation_end(admission, computation, result, error);
}

void batch_abort(struct admission *admission, struct batch *batch, const struct error *error)
{
    shared_lock(admission->shared);
    batch_fail(admission, batch, error);
    shared_unlock(admission->shared);
}

void batch_assign_lanes(struct admission *admission, struct batch *batch)
{
    struct context *context = &batch->context;
    struct error shortage;
    error_memory(&shortage);
    LANES_EACH (lane, batch->occupied) {
        if (context->finished & lane_bit(lane) || list_empty(&batch->computations[lane]->jobs)) {
            vacate(admission, batch, lane, &shortage);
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
    batch_recount(admission, batch);
    batch->lanes_changed = false;
}

void batch_close(struct admission *admission, struct batch *batch)
{
    chunk_request_release_held(admission->loader, &batch->consumer);
    chunk_request_withdraw(admission->loader, &batch->consumer);
    LANES_EACH (lane, batch->occupied) {
        memory_result_release(batch->context.lanes[lane].result);
        batch->context.lanes[lane].result = NULL;
        vacate(admission, batch, lane, &batch->error);
    }
    update_shares(admission->accounts, batch);
    list_remove(&batch->link);
    loader_remove_consumer(admission->loader, &batch->consumer);
    if (batch->extension) {
        admission->extension.close(batch);
    }

    shared_unlock(admission->shared);
    if (batch->program->close && batch->context.state) {
        batch->program->close(&batch->context);
    }
    if (batch->extension) {
        admission->extension.release(batch);
    }
    memory_unmap(batch->arena.base, batch->arena.size);
    budget_release(admission->shared->budget, batch->reserved);
    shared_lock(admission->shared);
    batch_discard(admission, batch);
    admission_ask(admission);
}
