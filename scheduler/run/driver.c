#include "scheduler/run/driver.h"

#include "base/clock.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/run/execute.h"
#include "scheduler/run/resume.h"
#include "scheduler/run/transpose.h"

#define TIME_SLICE 0.002
#define LEAST_EXPECTATION 0.05
/* Up to this much, waking other workers costs more than they would save. */
#define SPARSE_EDGES 65536U
#define SMALL_SWEEP (2 * SWEEP_BLOCK)

static void count_iteration(struct batch *batch)
{
    LANES_EACH (lane, batch->context.live) {
        struct lane *progress = &batch->context.lanes[lane];
        struct computation *computation = batch->computations[lane];
        progress->steps++;
        if (!progress->input && !batch->distributed.is_replica) {
            atomic_store_explicit(&computation->steps, progress->steps, memory_order_relaxed);
            atomic_store_explicit(&computation->fraction, progress->fraction, memory_order_relaxed);
        }
    }
}

static enum batch_phase end_phase(struct engine *engine, struct batch *batch)
{
    struct context *context = &batch->context;
    bool leads = !batch->distributed.is_replica;
    struct error error;
    switch (batch->phase) {
    case PHASE_START:
        if (!batch_map(engine, batch, &error)) {
            batch_abort(engine, batch, &error);
        }
        return PHASE_ANNOUNCE;
    case PHASE_ASSIGN_LANES:
        if (leads) {
            core_lock(engine);
            batch_assign_lanes(engine, batch);
            core_unlock(engine);
        }
        return PHASE_SYNC_LANES;
    case PHASE_SYNC_LANES:
        return context->joining ? PHASE_JOIN : PHASE_ITERATE;
    case PHASE_JOIN:
        if (leads && !resume_joining(engine, batch, &error)) {
            batch_abort(engine, batch, &error);
        }
        return PHASE_SYNC_PROGRESS;
    case PHASE_SYNC_PROGRESS:
        /* A job may be done before its first iteration. */
        return context->finished ? PHASE_FINISH : PHASE_ITERATE;
    case PHASE_ITERATE:
        context->restored = false;
        count_iteration(batch);
        if (leads) {
            resume_save_if_due(engine, batch);
        }
        if (context->finished) {
            return PHASE_FINISH;
        }
        return (batch->distributed.ranks ? batch->distributed.lanes_changed : batch->lanes_changed)
                   ? PHASE_ASSIGN_LANES
                   : PHASE_ITERATE;
    default:
        return PHASE_ASSIGN_LANES;
    }
}

static phase_fn *current_phase(const struct batch *batch)
{
    switch (batch->phase) {
    case PHASE_ANNOUNCE:
        return batch->distributed.ranks ? distributed_batch_announce : NULL;
    case PHASE_SYNC_LANES:
        return batch->distributed.ranks ? lane_broadcast_lanes : NULL;
    case PHASE_JOIN:
        return batch->program->join;
    case PHASE_SYNC_PROGRESS:
        return batch->distributed.ranks ? lane_broadcast_progress : NULL;
    case PHASE_ITERATE:
        return batch->program->iterate;
    case PHASE_FINISH:
        return batch->distributed.is_replica ? NULL : batch->program->finish;
    default:
        return NULL;
    }
}

/* Fills batch->step, or returns false because the batch is over. */
static bool next_step(struct engine *engine, struct batch *batch)
{
    while (!batch->aborted) {
        struct step *step = &batch->step;
        *step = (struct step){0};
        if (batch->distributed.ranks && exchange_go_on(batch)) {
            return true;
        }
        phase_fn *phase = current_phase(batch);
        if (phase && phase(&batch->context, batch->stage++, step)) {
            if (batch->distributed.ranks && step->exchange.count > 0) {
                exchange_begin(batch);
            } else if (!step->exchange.size &&
                       !(step->needs_id_indexes && batch->distributed.is_replica)) {
                return true;
            }
            continue;
        }
        if (batch->context.failure) {
            batch_abort(engine, batch, batch->context.failure);
            break;
        }
        batch->phase = end_phase(engine, batch);
        batch->stage = 0;
    }
    return false;
}

static bool is_sparse(const struct engine *engine, const struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    if (!active || !frontier_is_listed(active) || active->count > SPARSE_EDGES / 4 ||
        engine->config.whole_partitions) {
        return false;
    }
    return active->count * batch->context.graph->max_degree <= SPARSE_EDGES ||
           program_estimate_edges(batch->needed.table->directory, active) <= SPARSE_EDGES;
}

/* Does what one thread should of the step, and returns the state that the rest calls for. */
static enum batch_state begin_step(struct worker *worker, struct batch *batch)
{
    const struct step *step = &batch->step;
    if (batch->distributed.due) {
        return BATCH_EXCHANGING;
    }
    if (!step->visit) {
        if (step->count > (step->one_item_per_range ? 1 : SMALL_SWEEP)) {
            return BATCH_SWEEPING;
        }
        struct error error;
        if (!execute_sweep(worker, batch, 0, step->count, true, &error)) {
            batch_abort(worker->engine, batch, &error);
        }
        return BATCH_IDLE;
    }
    /* The other ranks would not know what was postponed here. */
    batch->step.postpone = batch->distributed.ranks ? NULL : step->postpone;
    page_set_reset(&batch->needed, open_store_table(batch->open_store, step->side));
    if (transpose_is_needed(batch)) {
        page_set_trace(&batch->needed, NULL);
    } else if (is_sparse(worker->engine, batch)) {
        prefetch_run_step(worker, batch);
    } else {
        page_set_trace(&batch->needed, step->active);
        if (worker->engine->config.whole_partitions) {
            page_set_widen(&batch->needed);
        }
    }
    return batch->needed.count > 0 ? BATCH_VISITING : BATCH_IDLE;
}

void driver_check_expectations(struct engine *engine, struct batch *batch, double now)
{
    if (now > batch->expects_until && !list_empty(&batch->requests)) {
        chunk_request_drop_stale(engine, batch);
        loader_pump(engine);
    }
}

void driver_run(struct worker *worker, struct batch *batch)
{
    struct engine *engine = worker->engine;
    batch->state = BATCH_DRIVEN;
    batch->round++;
    core_unlock(engine);

    double began = clock_now();
    if (batch->step.visit) {
        batch->expects_until = began + MAX(LEAST_EXPECTATION, began - batch->visit_began);
    }
    enum batch_state state = BATCH_IDLE;
    bool visited = false;
    while (state == BATCH_IDLE && clock_now() - began < TIME_SLICE && next_step(engine, batch)) {
        visited |= batch->step.visit != NULL;
        state = begin_step(worker, batch);
    }
    double spent = clock_now() - began;

    core_lock(engine);
    if (batch->aborted) {
        if (!batch->distributed.ranks || distributed_batch_leave(batch)) {
            batch_close(engine, batch);
        } else {
            chunk_request_release_held(engine, batch);
            chunk_request_withdraw(engine, batch);
            loader_pump(engine);
        }
        return;
    }
    account_charge(batch, spent);
    batch->state = state;
    batch->swept = 0;
    if (state == BATCH_EXCHANGING) {
        distributed_batch_send(batch);
        loader_pump(engine);
    }
    if (visited) {
        batch->visit_began = began;
        chunk_request_release_held(engine, batch);
        if (state == BATCH_VISITING) {
            chunk_request_post(engine, batch);
        }
        page_working_set_advance(engine, batch);
        chunk_request_drop_stale(engine, batch);
        loader_pump(engine);
    } else {
        driver_check_expectations(engine, batch, began);
    }
    if (state == BATCH_SWEEPING || (batch->ready.top && batch->ready.top->child)) {
        pthread_cond_broadcast(&engine->wake);
    }
}
