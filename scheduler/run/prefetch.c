#include "scheduler/run/prefetch.h"

#include "scheduler/chunks/loader.h"
#include "scheduler/run/execute.h"

#define ALERT_STEPS 4U

/* Empties the batch's demand into the disk's queue, as far as there is room. */
static void read_missing(struct engine *engine, struct batch *batch)
{
    if (batch->needed.count > 0) {
        core_lock(engine);
        loader_read_ahead(engine, batch);
        core_unlock(engine);
        page_set_reset(&batch->needed, batch->needed.table);
    }
}

/* A step that missed most of its vertices has caught up with the disk, and had better wait. */
static bool can_postpone(const struct batch *batch)
{
    uint64_t missed = batch->prefetch.missed_count;
    return batch->step.postpone && missed <= PREFETCH_MOST_POSTPONED &&
           2 * missed < batch->step.active->count;
}

void prefetch_run_step(struct worker *worker, struct batch *batch)
{
    struct engine *engine = worker->engine;
    struct prefetch *prefetch = &batch->prefetch;
    bool enabled = !engine->config.no_run_ahead;
    bool missed = false;
    if (enabled && prefetch->alert > 0 && !batch->step.postpone) {
        execute_find_missing(engine, batch);
        missed = batch->needed.count > 0;
        read_missing(engine, batch);
    }
    prefetch->missed_count = 0;
    execute_sparse(worker, batch);
    page_working_set_count_step(batch);
    missed |= prefetch->missed_count > 0;
    prefetch->alert = missed ? ALERT_STEPS : prefetch->alert - (prefetch->alert > 0);
    if (enabled && prefetch->missed_count > 0 && can_postpone(batch)) {
        read_missing(engine, batch);
        execute_postpone(worker, batch);
    }
}
