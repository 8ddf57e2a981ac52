/* The tests here follow those of admission.c, in its order. Gathering is too short to count. */
#include "scheduler/admission/forecast.h"

#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/open_store.h"

static bool has_running_equal(const struct engine *engine, struct task *task)
{
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        LANES_EACH (lane, batch->occupied) {
            const struct task *other = batch->tasks[lane];
            task->fingerprint = other->fingerprint; /* leaves it to the arguments themselves */
            if (!list_empty(&other->jobs) && task_equals(engine, task, other)) {
                return true;
            }
        }
    }
    return false;
}

static bool is_held_up(const struct engine_job *job)
{
    LIST_EACH (link, &job->account->queue) {
        const struct task *ahead = CONTAINER_OF(link, struct task, link);
        if (ahead->reason != WAIT_GATHERING) {
            return ahead->reason != WAIT_TURN && task_job(ahead)->priority >= job->priority;
        }
    }
    return false;
}

/* Less than it needs alone, where it finds a vacant lane or the store's tables. */
static uint64_t memory_to_reserve(const struct engine *engine, const struct task *task)
{
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (batch->variants == task->variants && batch->graph == task->graph &&
            batch->width <= task->spec->max_lanes && batch_has_vacancy(batch)) {
            return footprint_task(engine, task);
        }
    }
    uint64_t alone = task_job(task)->status.memory;
    LIST_EACH (link, &engine->sites) {
        const struct site *site = CONTAINER_OF(link, struct site, link);
        if (site->store == task->site->store && site->paid && !site->private) {
            return alone - site->table_memory;
        }
    }
    return alone;
}

static bool would_start(const struct engine *engine, struct task *task)
{
    struct engine_job *job = task_job(task);
    if (!account_has_room(job->account, 0, job->status.memory, &task->reason)) {
        return false;
    }
    if (has_running_equal(engine, task)) {
        job->status.merged = true;
        return true;
    }
    if (engine->config.max_jobs && engine->running_tasks >= engine->config.max_jobs) {
        task->reason = WAIT_JOB_LIMIT;
        return false;
    }
    uint64_t need = memory_to_reserve(engine, task) + account_must_spare(engine, job->account, 0);
    if (need > budget_available(engine->budget)) {
        task->reason = WAIT_MEMORY;
        return false;
    }
    task->reason = WAIT_TURN;
    return !is_held_up(job);
}

void forecast_admission(struct engine *engine, struct engine_job *job,
                        const struct engine_request *request, struct engine_status *status)
{
    struct site site = {0};
    site_measure(&site, engine, graph_store(request->graph));
    struct task task = {.graph = request->graph,
                        .site = &site,
                        .spec = request->spec,
                        .variants = request->spec->variants};
    list_init(&task.jobs);
    list_insert(&task.jobs, &job->link);
    job->task = &task;
    task.started = would_start(engine, &task);
    task_describe(engine, job, status);
    list_remove(&job->link);
    job->task = NULL;
}
