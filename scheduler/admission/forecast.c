/* The checks here follow those of admission.c, in the same order. The wait for jobs to share lanes
 * with is too short to count. */
#include "scheduler/admission/forecast.h"

#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/open_store.h"

static bool has_running_equal(const struct admission *admission, struct computation *computation)
{
    LIST_EACH (link, &admission->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        LANES_EACH (lane, batch->occupied) {
            const struct computation *other = batch->computations[lane];
            computation->fingerprint = other->fingerprint; /* so only the arguments can differ */
            if (!list_empty(&other->jobs) && computation_equals(admission, computation, other)) {
                return true;
            }
        }
    }
    return false;
}

static bool is_held_up(const struct engine_job *job)
{
    LIST_EACH (link, &job->account->queue) {
        const struct computation *ahead = CONTAINER_OF(link, struct computation, link);
        if (ahead->reason != WAIT_GATHERING) {
            return ahead->reason != WAIT_TURN && computation_job(ahead)->priority >= job->priority;
        }
    }
    return false;
}

/* A computation needs less than it would alone if it finds a vacant lane, or if its store's tables
 * are already reserved. */
static uint64_t memory_to_reserve(const struct admission *admission,
                                  const struct computation *computation)
{
    LIST_EACH (link, &admission->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (batch->variants == computation->variants && batch->graph == computation->graph &&
            batch->width <= computation->spec->max_lanes && batch_has_vacancy(batch)) {
            return footprint_computation(admission, computation);
        }
    }
    uint64_t alone = computation_job(computation)->status.memory;
    LIST_EACH (link, &admission->loader->open_stores) {
        const struct open_store *open_store = CONTAINER_OF(link, struct open_store, link);
        if (open_store->store == computation->open_store->store && open_store->paid &&
            !open_store->private) {
            return alone - open_store->table_memory;
        }
    }
    return alone;
}

static bool would_start(const struct admission *admission, struct computation *computation)
{
    struct engine_job *job = computation_job(computation);
    if (!account_has_room(job->account, 0, job->status.memory, &computation->reason)) {
        return false;
    }
    if (has_running_equal(admission, computation)) {
        job->status.merged = true;
        return true;
    }
    if (admission->shared->config.max_jobs &&
        admission->running_computations >= admission->shared->config.max_jobs) {
        computation->reason = WAIT_JOB_LIMIT;
        return false;
    }
    uint64_t need =
        memory_to_reserve(admission, computation) +
        account_must_spare(admission->accounts, job->account, admission->shared->budget, 0);
    if (need > budget_available(admission->shared->budget)) {
        computation->reason = WAIT_MEMORY;
        return false;
    }
    computation->reason = WAIT_TURN;
    return !is_held_up(job);
}

void forecast_admission(struct admission *admission, struct engine_job *job,
                        const struct engine_request *request, struct engine_status *status)
{
    struct open_store open_store = {0};
    open_store_measure(&open_store, admission->loader, graph_store(request->graph));
    struct computation computation = {.graph = request->graph,
                                      .open_store = &open_store,
                                      .spec = request->spec,
                                      .variants = request->spec->variants};
    list_init(&computation.jobs);
    list_insert(&computation.jobs, &job->link);
    job->computation = &computation;
    computation.started = would_start(admission, &computation);
    computation_describe(admission, job, status);
    list_remove(&job->link);
    job->computation = NULL;
}
