#include "scheduler/run/prefetch.h"

#include "scheduler/chunks/loader.h"
#include "scheduler/run/execute.h"

#define ALERT_STEPS 4U

/* Empties the batch's demand into the disk's queue, as far as there is room. */
static void read_missing(struct engine *engine, struct batch *batch)
{
    if (batch->demand.count > 0) {
        core_lock(engine);
        loader_read_ahead(engine, batch);
        core_unlock(engine);
        demand_reset(&batch->demand, batch->demand.table);
    }
}

/* A step that missed most of its vertices has caught up with the disk, and had better wait. */
static bool can_postpone(const struct batch *batch)
{
    uint64_t missed = batch->ahead.missed_count;
    return batch->step.postpone && missed <= AHEAD_MOST_POSTPONED &&
           2 * missed < batch->step.active->count;
}

void ahead_run_step(struct worker *worker, struct batch *batch)
{
    struct engine *engine = worker->engine;
    struct ahead *ahead = &batch->ahead;
    bool enabled = !engine->config.no_run_ahead;
    bool missed = false;
    if (enabled && ahead->alert > 0 && !batch->step.postpone) {
        execute_scout(engine, batch);
        missed = batch->demand.count > 0;
        read_missing(engine, batch);
    }
    ahead->missed_count = 0;
    execute_sparse(worker, batch);
    trail_count_step(batch);
    missed |= ahead->missed_count > 0;
    ahead->alert = missed ? ALERT_STEPS : ahead->alert - (ahead->alert > 0);
    if (enabled && ahead->missed_count > 0 && can_postpone(batch)) {
        read_missing(engine, batch);
        execute_postpone(worker, batch);
    }
}
