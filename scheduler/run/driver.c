#include "scheduler/run/driver.h"

#include "base/clock.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/cluster/distributed_batch.h"
#include "scheduler/program/estimate.h"
#include "scheduler/run/execute.h"
#include "scheduler/run/prefetch.h"
#include "scheduler/run/resume.h"
#include "scheduler/run/sparse.h"
#include "scheduler/run/transpose.h"

#define TIME_SLICE 0.002
/* Reading the clock costs as much as a tiny step, so several such steps share one reading. */
#define EFFORT_BETWEEN_CLOCKS 64U
#define STEP_EFFORT 4U
#define LEAST_EXPECTATION 0.05
/* Up to these sizes the driver runs a step alone, since waking other workers would cost more than
 * it saves. */
#define SPARSE_EDGES 65536U
#define FEW_THREADS 16U
#define SMALL_SWEEP (2 * SWEEP_BLOCK)

static void count_iteration(struct batch *batch)
{
    LANES_EACH (lane, batch->context.live) {
        struct lane *progress = &batch->context.lanes[lane];
        struct computation *computation = batch->computations[lane];
        progress->steps++;
        if (!progress->input && !distributed_batch_is_replica(batch)) {
            atomic_store_explicit(&computation->steps, progress->steps, memory_order_relaxed);
            atomic_store_explicit(&computation->fraction, progress->fraction, memory_order_relaxed);
        }
    }
}

static enum batch_phase end_phase(struct workers *workers, struct batch *batch)
{
    struct context *context = &batch->context;
    bool leads = !distributed_batch_is_replica(batch);
    struct error error;
    switch (batch->phase) {
    case PHASE_START:
        if (!batch_map(workers->admission, batch, &error)) {
            batch_abort(workers->admission, batch, &error);
        }
        return PHASE_ANNOUNCE;
    case PHASE_ASSIGN_LANES:
        if (leads) {
            shared_lock(workers->shared);
            batch_assign_lanes(workers->admission, batch);
            shared_unlock(workers->shared);
        }
        return PHASE_SYNC_LANES;
    case PHASE_SYNC_LANES:
        return context->joining ? PHASE_JOIN : PHASE_ITERATE;
    case PHASE_JOIN:
        if (leads && !resume_joining(workers, batch, &error)) {
            batch_abort(workers->admission, batch, &error);
        }
        return PHASE_SYNC_PROGRESS;
    case PHASE_SYNC_PROGRESS:
        /* A job may be done before its first iteration. */
        return context->finished ? PHASE_FINISH : PHASE_ITERATE;
    case PHASE_ITERATE:
        context->restored = false;
        count_iteration(batch);
        if (leads) {
            resume_save_if_due(workers, batch);
        }
        if (context->finished) {
            return PHASE_FINISH;
        }
        return (distributed_batch_of(batch) ? distributed_batch_of(batch)->lanes_changed
                                            : batch->lanes_changed)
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
        return distributed_batch_of(batch) ? distributed_batch_announce : NULL;
    case PHASE_SYNC_LANES:
        return distributed_batch_of(batch) ? lane_broadcast_lanes : NULL;
    case PHASE_JOIN:
        return batch->program->join;
    case PHASE_SYNC_PROGRESS:
        return distributed_batch_of(batch) ? lane_broadcast_progress : NULL;
    case PHASE_ITERATE:
        return batch->program->iterate;
    case PHASE_FINISH:
        return distributed_batch_is_replica(batch) ? NULL : batch->program->finish;
    default:
        return NULL;
    }
}

/* A distributed batch also has steps of its own, which only make a message due. */
static bool is_empty(const struct batch *batch)
{
    const struct step *step = &batch->step;
    return !step->visit && step->count == 0 &&
           (step->exchange.size || !distributed_batch_of(batch));
}

/* In two parts, since the compiler would clear all of it with a string instruction, which takes
 * longer than a tiny step. */
static void clear_step(struct step *step)
{
    memset(step, 0, offsetof(struct step, exchange));
    if (step->exchange.size) {
        step->exchange = (struct exchange){0};
    }
}

/* Fills batch->step, or returns false because the batch is over. */
static bool next_step(struct workers *workers, struct batch *batch)
{
    while (!batch->aborted) {
        struct step *step = &batch->step;
        clear_step(step);
        if (distributed_batch_of(batch) && exchange_continue(batch)) {
            return true;
        }
        phase_fn *phase = current_phase(batch);
        if (phase && phase(&batch->context, batch->stage++, step)) {
            if (distributed_batch_of(batch) && step->exchange.count > 0) {
                exchange_begin(batch);
            } else if (!is_empty(batch) &&
                       !(step->needs_id_indexes && distributed_batch_is_replica(batch))) {
                return true;
            }
            continue;
        }
        if (batch->context.failure) {
            batch_abort(workers->admission, batch, batch->context.failure);
            break;
        }
        batch->phase = end_phase(workers, batch);
        batch->stage = 0;
    }
    return false;
}

static bool is_sparse(const struct workers *workers, const struct batch *batch)
{
    const struct frontier *active = batch->step.active;
    /* Where edges are local, one thread has no cache misses to hide, and atomic operations would
     * double its work. A few more threads cannot make up for that. */
    uint64_t most = batch->context.graph->order == ORDER_DEGREE
                        ? SPARSE_EDGES
                        : SPARSE_EDGES * MAX(FEW_THREADS / workers->shared->config.threads, 1);
    if (!active || !frontier_is_listed(active) || active->count > most / 4 ||
        workers->shared->config.whole_partitions) {
        return false;
    }
    return program_bound_edges(&batch->context, active) <= most ||
           estimate_active_edges(batch->consumer.needed.table->directory, active) <= most;
}

/* Runs a small step at once, or prepares a large one for all workers. Returns the batch's next
 * state. */
static enum batch_state begin_step(struct worker *worker, struct batch *batch)
{
    const struct step *step = &batch->step;
    if (distributed_batch_of(batch) && distributed_batch_of(batch)->due) {
        return BATCH_EXCHANGING;
    }
    if (!step->visit) {
        if (step->count > (step->one_item_per_range ? 1 : SMALL_SWEEP)) {
            return BATCH_SWEEPING;
        }
        struct error error;
        if (!execute_sweep(worker, batch, 0, step->count, true, &error)) {
            batch_abort(worker->workers->admission, batch, &error);
        }
        return BATCH_IDLE;
    }
    /* The other ranks would not know what was postponed here. */
    batch->step.postpone = distributed_batch_of(batch) ? NULL : step->postpone;
    page_set_reset(&batch->consumer.needed,
                   open_store_table(batch->consumer.open_store, step->side));
    if (transpose_is_needed(batch)) {
        page_set_trace(&batch->consumer.needed, NULL);
    } else if (is_sparse(worker->workers, batch)) {
        prefetch_run_step(worker, batch);
    } else {
        page_set_trace(&batch->consumer.needed, step->active);
        if (worker->workers->shared->config.whole_partitions) {
            page_set_widen(&batch->consumer.needed);
        }
    }
    return batch->consumer.needed.count > 0 ? BATCH_VISITING : BATCH_IDLE;
}

void driver_check_expectations(struct workers *workers, struct batch *batch, double now)
{
    if (now > batch->expects_until && !list_empty(&batch->consumer.requests)) {
        chunk_request_drop_stale(workers->loader, &batch->consumer);
        loader_pump(workers->loader);
    }
}

/* In vertices. The cost of a step that is not over a list of vertices cannot be told. */
static uint64_t estimate_effort(const struct step *step)
{
    if (step->one_item_per_range || (step->visit && !step->active)) {
        return EFFORT_BETWEEN_CLOCKS;
    }
    return STEP_EFFORT + (step->visit ? step->active->count : step->count);
}

static bool has_time(uint64_t *effort, double began)
{
    if (*effort < EFFORT_BETWEEN_CLOCKS) {
        return true;
    }
    *effort = 0;
    return clock_now() - began < TIME_SLICE;
}

void driver_run(struct worker *worker, struct batch *batch)
{
    struct workers *workers = worker->workers;
    batch->state = BATCH_DRIVEN;
    batch->consumer.round++;
    shared_unlock(workers->shared);

    double began = clock_now();
    if (batch->step.visit) {
        batch->expects_until = began + MAX(LEAST_EXPECTATION, began - batch->visit_began);
    }
    enum batch_state state = BATCH_IDLE;
    bool visited = false;
    sparse_forget_views(worker);
    for (uint64_t effort = 0;
         state == BATCH_IDLE && has_time(&effort, began) && next_step(workers, batch);) {
        effort += estimate_effort(&batch->step);
        visited |= batch->step.visit != NULL;
        state = begin_step(worker, batch);
    }
    double spent = clock_now() - began;

    shared_lock(workers->shared);
    if (batch->aborted) {
        if (!distributed_batch_of(batch) || distributed_batch_leave(batch)) {
            batch_close(workers->admission, batch);
        } else {
            chunk_request_release_held(workers->loader, &batch->consumer);
            chunk_request_withdraw(workers->loader, &batch->consumer);
            loader_pump(workers->loader);
        }
        return;
    }
    account_charge(&batch->consumer.shares, spent);
    batch->state = state;
    batch->swept = 0;
    if (state == BATCH_EXCHANGING) {
        distributed_batch_send(batch);
        loader_pump(workers->loader);
    }
    if (visited) {
        batch->visit_began = began;
        chunk_request_release_held(workers->loader, &batch->consumer);
        if (state == BATCH_VISITING) {
            chunk_request_post(workers->loader, &batch->consumer);
        }
        page_working_set_advance(workers->loader, &batch->consumer);
        chunk_request_drop_stale(workers->loader, &batch->consumer);
        loader_pump(workers->loader);
    } else {
        driver_check_expectations(workers, batch, began);
    }
    if (state == BATCH_SWEEPING ||
        (batch->consumer.ready.top && batch->consumer.ready.top->child)) {
        shared_wake_all(workers->shared);
    }
}
