/* Tasks start in the queue's order. One that waits for memory holds up all behind it, so that a
 * stream of small jobs cannot starve a large one. One that only waits for companions does not. */
#include "scheduler/admission.h"

#include <math.h>

#include "base/clock.h"
#include "scheduler/batch.h"
#include "scheduler/footprint.h"
#include "scheduler/site.h"
#include "scheduler/task.h"

/* Memory is also freed outside the engine, which is not told. */
#define MEMORY_POLL 0.005
/* Arrivals prolong the gathering, up to this many times the configured time. */
#define MAX_GATHER_FACTOR 8

enum outcome {
    ADMITTED, /* or failed: either way it has left the queue */
    GATHERING,
    BLOCKED,
};

/* The queued tasks that could start together. */
struct group {
    struct task *tasks[PROGRAM_MAX_LANES];
    unsigned count;
    unsigned limit;
    double first_arrival;
    double last_arrival;
};

static unsigned lane_limit(const struct engine *engine, const struct task *task)
{
    unsigned limit = 1;
    for (const struct width *width = task->family->widths; width->lanes; width++) {
        limit = width->lanes;
    }
    return engine->config.no_lanes || task->input ? 1 : MIN(limit, task->recipe->max_lanes);
}

static const struct width *narrowest(const struct family *family, unsigned lanes)
{
    const struct width *width = family->widths;
    while (width->lanes < lanes) {
        width++;
    }
    return width;
}

static void seat(struct engine *engine, struct batch *batch, struct task *task)
{
    list_remove(&task->link);
    if (!task->started) {
        task->started = clock_wall();
        engine->running_tasks++;
        LIST_EACH (link, &task->jobs) {
            CONTAINER_OF(link, struct engine_job, link)->status.started = task->started;
            engine->stats.jobs_queued--;
            engine->stats.jobs_running++;
        }
    }
    batch_add(engine, batch, task);
}

static void refuse(struct engine *engine, struct task *task, const struct error *error)
{
    list_remove(&task->link);
    task_end(engine, task, NULL, error);
}

static bool take_vacant_lane(struct engine *engine, struct task *task)
{
    unsigned limit = lane_limit(engine, task);
    LIST_EACH (link, &engine->batches) {
        struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (batch->family == task->family && batch->site->graph == task->site->graph &&
            batch->width <= limit && batch_has_vacancy(batch)) {
            uint64_t need = footprint_task(engine, task->site, task->recipe);
            if (!budget_reserve(engine->budget, need)) {
                return false;
            }
            task->reserved = need;
            seat(engine, batch, task);
            return true;
        }
    }
    return false;
}

static void find_group(const struct engine *engine, struct task *first, struct group *group)
{
    unsigned lanes = lane_limit(engine, first);
    unsigned max_jobs = engine->config.max_jobs;
    *group = (struct group){
        .tasks = {first},
        .count = 1,
        .limit = max_jobs && !first->input ? MIN(lanes, max_jobs - engine->running_tasks) : lanes,
        .first_arrival = first->arrived,
        .last_arrival = first->arrived,
    };
    for (struct list *link = first->link.next;
         link != &engine->queue && group->count < group->limit; link = link->next) {
        struct task *task = CONTAINER_OF(link, struct task, link);
        if (task->family == first->family && task->site == first->site &&
            lane_limit(engine, task) == lanes) {
            group->tasks[group->count++] = task;
            group->first_arrival = MIN(group->first_arrival, task->arrived);
            group->last_arrival = MAX(group->last_arrival, task->arrived);
        }
    }
}

/* Reserves for as many of the group as fit, and leaves only those in it. Returns the batch's part,
 * or 0 if not even one fits. */
static uint64_t reserve_group(struct engine *engine, struct group *group, const struct site *site)
{
    struct task *first = group->tasks[0];
    if (first->input) {
        uint64_t prepaid = footprint_batch(engine, first->site, first->family->widths);
        first->reserved -= prepaid + (site->paid ? 0 : site->table_memory);
        return prepaid;
    }
    uint64_t needs[PROGRAM_MAX_LANES] = {0};
    uint64_t others = site->paid ? 0 : site->table_memory;
    for (unsigned i = 0; i < group->count; i++) {
        others += needs[i] = footprint_task(engine, first->site, group->tasks[i]->recipe);
    }
    for (; group->count > 0; others -= needs[--group->count]) {
        uint64_t state =
            footprint_batch(engine, first->site, narrowest(first->family, group->count));
        if (budget_reserve(engine->budget, state + others)) {
            for (unsigned i = 0; i < group->count; i++) {
                group->tasks[i]->reserved = needs[i];
            }
            return state;
        }
    }
    return 0;
}

static enum outcome start_batch(struct engine *engine, struct group *group)
{
    struct task *first = group->tasks[0];
    struct error error;
    struct site *site = site_acquire(engine, first->site->graph, engine->config.no_shared_reads);
    struct batch *batch = site ? batch_create(first->family, site) : NULL;
    if (!batch) {
        if (site) {
            site_release(engine, site);
        }
        error_memory(&error);
        refuse(engine, first, &error);
        return ADMITTED;
    }
    uint64_t reserved = reserve_group(engine, group, site);
    if (reserved) {
        site->paid = true;
        batch_open(engine, batch, narrowest(first->family, group->count), reserved);
        for (unsigned i = 0; i < group->count; i++) {
            seat(engine, batch, group->tasks[i]);
        }
        return ADMITTED;
    }
    batch_discard(engine, batch);
    /* Graphs opened since the task was accepted may have taken its room for good. */
    if (!footprint_check(engine, first->alone_memory, &error)) {
        refuse(engine, first, &error);
        return ADMITTED;
    }
    if (list_empty(&engine->batches)) {
        site_shed_tables(engine, first->site);
    }
    return BLOCKED;
}

static enum outcome admit(struct engine *engine, struct task *task, double now)
{
    const struct engine_config *config = &engine->config;
    if (!task->input && config->max_jobs && engine->running_tasks >= config->max_jobs) {
        task->reason = WAIT_JOB_LIMIT;
        return BLOCKED;
    }
    if (!task->input && take_vacant_lane(engine, task)) {
        return ADMITTED;
    }
    struct group group;
    find_group(engine, task, &group);
    double start = MIN(group.last_arrival + config->gather_time,
                       group.first_arrival + MAX_GATHER_FACTOR * config->gather_time);
    if (group.count < group.limit && now < start) {
        task->reason = WAIT_GATHERING;
        engine->admit_at = MIN(engine->admit_at, start);
        return GATHERING;
    }
    enum outcome outcome = start_batch(engine, &group);
    if (outcome == BLOCKED) {
        task->reason = WAIT_MEMORY;
        engine->admit_at = MIN(engine->admit_at, now + MEMORY_POLL);
    }
    return outcome;
}

void admission_run(struct engine *engine, double now)
{
    engine->admit_at = INFINITY;
    /* Admitting removes that task and some behind it, so the place is kept by the one before. */
    for (struct list *passed = &engine->queue; passed->next != &engine->queue;) {
        struct task *task = CONTAINER_OF(passed->next, struct task, link);
        enum outcome outcome = admit(engine, task, now);
        if (outcome == BLOCKED) {
            return;
        }
        passed = outcome == GATHERING ? passed->next : passed;
    }
}
