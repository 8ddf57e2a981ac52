#include "scheduler/run/prefetch.h"

#include "scheduler/chunks/loader.h"
#include "scheduler/run/sparse.h"

#define ALERT_STEPS 4U

/* Starts to read the pages in the consumer's `needed`, as far as there is room, and empties that
 * set. */
static void read_missing(struct workers *workers, struct batch *batch)
{
    if (batch->consumer.needed.count > 0) {
        shared_lock(workers->shared);
        loader_read_ahead(workers->loader, &batch->consumer);
        shared_unlock(workers->shared);
        page_set_reset(&batch->consumer.needed, batch->consumer.needed.table);
    }
}

/* A step that missed most of its vertices has caught up with the disk, and should wait for it. */
static bool can_postpone(const struct batch *batch)
{
    uint64_t missed = batch->missed.count;
    return batch->step.postpone && missed <= BATCH_MOST_POSTPONED &&
           2 * missed < batch->step.active->count;
}

void prefetch_run_step(struct worker *worker, struct batch *batch)
{
    struct workers *workers = worker->workers;
    struct missed_vertices *missed = &batch->missed;
    bool enabled = !workers->shared->config.no_run_ahead;
    bool has_missed = false;
    if (enabled && missed->alert > 0 && !batch->step.postpone) {
        sparse_find_missing(workers, batch);
        has_missed = batch->consumer.needed.count > 0;
        read_missing(workers, batch);
    }
    missed->count = 0;
    sparse_run(worker, batch);
    page_working_set_count_step(&batch->consumer);
    has_missed |= missed->count > 0;
    missed->alert = has_missed ? ALERT_STEPS : missed->alert - (missed->alert > 0);
    if (enabled && missed->count > 0 && can_postpone(batch)) {
        read_missing(workers, batch);
        sparse_postpone(worker, batch);
    }
}
