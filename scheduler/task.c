#include "scheduler/task.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/size.h"
#include "scheduler/batch.h"
#include "scheduler/footprint.h"
#include "scheduler/site.h"

static struct list *bucket_of(struct engine *engine, const struct recipe *recipe)
{
    uint64_t hash = (uintptr_t)recipe->family;
    for (size_t i = 0; i < recipe->size; i++) {
        hash = hash * 131 + recipe->arguments[i];
    }
    return &engine->tasks[util_mix(hash) % TASK_BUCKETS];
}

static struct task *find_equal(struct engine *engine, const struct engine_request *request)
{
    const struct recipe *recipe = request->recipe;
    LIST_EACH (link, bucket_of(engine, recipe)) {
        struct task *task = CONTAINER_OF(link, struct task, in_table);
        const struct recipe *other = task->recipe;
        if (task->site->graph == request->graph && other->family == recipe->family &&
            other->then == recipe->then && other->size == recipe->size &&
            memcmp(other->arguments, recipe->arguments, recipe->size) == 0) {
            return task;
        }
    }
    return NULL;
}

/* A task that has run its first program is paid for, so it goes to the front. */
static void enqueue(struct engine *engine, struct task *task)
{
    struct list *before = task->input ? &engine->queue : engine->queue.previous;
    for (; before != &engine->queue; before = before->previous) {
        const struct task *other = CONTAINER_OF(before, struct task, link);
        if (other->input || other->priority >= task->priority) {
            break;
        }
    }
    list_insert(before->next, &task->link);
    core_ask_admission(engine);
}

static struct task *create(struct engine *engine, const struct engine_request *request)
{
    struct task *task = memory_zeroed(1, sizeof *task);
    if (!task || !(task->site = site_acquire(engine, request->graph, false))) {
        memory_free(task);
        return NULL;
    }
    task->site->tasks++;
    task->recipe = request->recipe;
    task->family = request->recipe->family;
    task->priority = request->priority;
    task->arrived = clock_now();
    task->reason = WAIT_TURN;
    task->fraction = -1;
    list_init(&task->jobs);
    list_insert(bucket_of(engine, task->recipe), &task->in_table);
    enqueue(engine, task);
    return task;
}

static void raise_priority(struct engine *engine, struct task *task, int priority)
{
    if (priority > task->priority) {
        task->priority = priority;
        if (!task->batch) {
            list_remove(&task->link);
            enqueue(engine, task);
        }
    }
}

bool task_add_job(struct engine *engine, struct engine_job *job,
                  const struct engine_request *request, uint64_t alone_memory)
{
    struct task *task = engine->config.no_merging ? NULL : find_equal(engine, request);
    if (task) {
        recipe_free(request->recipe);
        raise_priority(engine, task, request->priority);
        job->status.merged = true;
        engine->stats.jobs_merged++;
    } else if (!(task = create(engine, request))) {
        recipe_free(request->recipe);
        return false;
    }
    task->alone_memory = job->status.memory = alone_memory;
    job->task = task;
    job->status.started = task->started ? clock_wall() : 0;
    list_insert(&task->jobs, &job->link);
    (*(task->started ? &engine->stats.jobs_running : &engine->stats.jobs_queued))++;
    if (task->batch) {
        batch_recount(engine, task->batch);
    }
    return true;
}

static void explain_wait(const struct engine *engine, const struct task *task, char *text,
                         size_t size)
{
    switch (task->reason) {
    case WAIT_GATHERING:
        snprintf(text, size, "gathering jobs to share lanes with");
        break;
    case WAIT_MEMORY:
        snprintf(text, size, "waiting for memory: it needs %s, and %s of %s is free",
                 size_format(task->alone_memory).text,
                 size_format(budget_available(engine->budget)).text,
                 size_format(engine->budget->limit).text);
        break;
    case WAIT_JOB_LIMIT:
        snprintf(text, size, "waiting for its turn: at most %u jobs run at once",
                 engine->config.max_jobs);
        break;
    default:
        snprintf(text, size, "waiting for its turn");
    }
}

void task_describe(const struct engine *engine, const struct engine_job *job,
                   struct engine_status *status)
{
    const struct task *task = job->task;
    *status = job->status;
    status->state = task->started ? ENGINE_RUNNING : ENGINE_QUEUED;
    status->steps = task->steps;
    status->fraction = task->fraction;
    status->lanes = task->companions;
    if (!task->started) {
        explain_wait(engine, task, status->waiting, sizeof status->waiting);
    }
}

static void end_job(struct engine *engine, struct engine_job *job, enum engine_state state)
{
    task_describe(engine, job, &job->status);
    (*(job->task->started ? &engine->stats.jobs_running : &engine->stats.jobs_queued))--;
    engine->stats.jobs_in_lanes += job->status.lanes > 1;
    job->status.state = state;
    job->status.waiting[0] = '\0';
    job->status.finished = clock_wall();
    job->status.fraction = state == ENGINE_DONE ? 1 : job->status.fraction;
    job->task = NULL;
    list_remove(&job->link);
    job->ended(job->context);
}

void task_cancel_job(struct engine *engine, struct engine_job *job)
{
    struct task *task = job->task;
    end_job(engine, job, ENGINE_CANCELLED);
    if (list_empty(&task->jobs)) {
        list_remove(&task->in_table);
    }
    if (task->batch) {
        batch_recount(engine, task->batch);
    } else if (list_empty(&task->jobs)) {
        list_remove(&task->link);
        task_end(engine, task, NULL, NULL);
    }
}

void task_end(struct engine *engine, struct task *task, struct answer *answer,
              const struct error *error)
{
    if (answer && task->recipe->then && !task->input && !list_empty(&task->jobs)) {
        task->input = answer;
        task->family = task->recipe->then;
        enqueue(engine, task);
        return;
    }
    if (answer) {
        answer->budget = engine->budget;
        answer->reserved = MIN(task->reserved, footprint_answer(answer));
        task->reserved -= answer->reserved;
    }
    answer_release(task->input);
    budget_release(engine->budget, task->reserved);
    LIST_EACH (link, &task->jobs) {
        struct engine_job *job = CONTAINER_OF(link, struct engine_job, link);
        if (answer) {
            job->answer = answer_retain(answer);
        } else if (error) {
            job->status.error = *error;
        }
        end_job(engine, job, answer ? ENGINE_DONE : ENGINE_FAILED);
    }
    answer_release(answer);
    engine->running_tasks -= task->started != 0;
    list_remove(&task->in_table);
    task->site->tasks--;
    site_release(engine, task->site);
    recipe_free(task->recipe);
    memory_free(task);
    core_ask_admission(engine);
}
