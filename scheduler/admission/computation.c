#include "scheduler/admission/computation.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/size.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/open_store.h"

static struct list *bucket_of(struct engine *engine, const struct task *task)
{
    return &engine->tasks[util_mix(task->fingerprint + (uintptr_t)task->graph) % TASK_BUCKETS];
}

bool task_equals(const struct engine *engine, const struct task *a, const struct task *b)
{
    const struct job_spec *one = a->spec;
    const struct job_spec *other = b->spec;
    /* Merged jobs share their scratch files, and one tenant's quota must not fail another's job. */
    bool same_quota = one->scratch == other->scratch || !(scratch_quota_is_limited(one->scratch) ||
                                                          scratch_quota_is_limited(other->scratch));
    return !engine->config.no_merging && a->fingerprint == b->fingerprint && a->graph == b->graph &&
           same_quota && one->variants == other->variants && one->then == other->then &&
           one->size == other->size && memcmp(one->arguments, other->arguments, one->size) == 0;
}

static void dequeue(struct task *task)
{
    list_remove(&task->link);
    if (!list_empty(&task->jobs) && task_job(task)->account->shortage.task == task) {
        task_job(task)->account->shortage.task = NULL;
    }
}

static void start_job(struct engine *engine, struct engine_job *job)
{
    struct engine_usage *used = &job->account->used;
    job->status.started = clock_wall();
    used->queued--;
    used->running++;
    used->memory += job->status.memory;
    engine->stats.jobs_queued--;
    engine->stats.jobs_running++;
}

/* Moves a queued task's job to a running one, if its account has room. */
static bool merge(struct engine *engine, struct task *queued, struct task *running)
{
    struct engine_job *job = task_job(queued);
    if (!account_has_room(job->account, 0, job->status.memory, &queued->reason)) {
        return false;
    }
    dequeue(queued);
    list_remove(&job->link);
    list_insert(&running->jobs, &job->link);
    job->task = running;
    job->status.merged = true;
    engine->stats.jobs_merged++;
    start_job(engine, job);
    task_end(engine, queued, NULL, NULL);
    return true;
}

bool task_try_merging(struct engine *engine, struct task *task)
{
    LIST_EACH (link, bucket_of(engine, task)) {
        struct task *other = CONTAINER_OF(link, struct task, in_table);
        if (!other->started) {
            break;
        }
        if (task_equals(engine, task, other) && merge(engine, task, other)) {
            if (other->batch) {
                batch_recount(engine, other->batch);
            }
            return true;
        }
    }
    return false;
}

void task_start(struct engine *engine, struct task *task)
{
    dequeue(task);
    if (task->started) {
        return;
    }
    task->started = clock_now();
    engine->running_tasks++;
    start_job(engine, task_job(task));
    list_remove(&task->in_table);
    list_insert(bucket_of(engine, task)->next, &task->in_table);
}

void task_gather_equals(struct engine *engine, struct task *task)
{
    LIST_EACH (link, bucket_of(engine, task)) {
        struct task *other = CONTAINER_OF(link, struct task, in_table);
        if (!other->started && task_equals(engine, task, other)) {
            merge(engine, other, task);
        }
    }
}

static void enqueue(struct engine *engine, struct task *task)
{
    const struct engine_job *job = task_job(task);
    struct list *queue = &job->account->queue;
    struct list *before = queue->previous;
    while (before != queue &&
           task_job(CONTAINER_OF(before, struct task, link))->priority < job->priority) {
        before = before->previous;
    }
    list_insert(before->next, &task->link);
    list_insert(bucket_of(engine, task), &task->in_table);
    job->account->used.queued++;
    engine->stats.jobs_queued++;
}

bool task_add_job(struct engine *engine, struct engine_job *job,
                  const struct engine_request *request)
{
    struct task *task = memory_zeroed(1, sizeof *task);
    if (!task || !(task->site = site_acquire(engine, graph_store(request->graph), false))) {
        memory_free(task);
        return false;
    }
    task->graph = graph_retain(request->graph);
    task->site->tasks++;
    task->spec = request->spec;
    task->variants = request->spec->variants;
    for (size_t i = 0; i < task->spec->size; i++) {
        task->fingerprint = util_mix(task->fingerprint + task->spec->arguments[i] + 1);
    }
    task->arrived = clock_now();
    task->reason = WAIT_TURN;
    task->fraction = -1;
    list_init(&task->jobs);
    list_insert(&task->jobs, &job->link);
    job->task = task;
    job->account->references++;
    enqueue(engine, task);
    if (!task_try_merging(engine, task)) {
        core_ask_admission(engine);
    }
    return true;
}

static void explain_wait(const struct engine *engine, const struct task *task, char *text,
                         size_t size)
{
    const struct engine_job *job = task_job(task);
    const struct engine_account *account = job->account;
    switch (task->reason) {
    case WAIT_OWN_JOBS:
        snprintf(text, size, "waiting for its turn: your quota is %u jobs at once",
                 account->limits.running);
        break;
    case WAIT_OWN_MEMORY:
        snprintf(text, size, "waiting for memory: it needs %s, and your jobs hold %s of your %s",
                 size_format(job->status.memory).text, size_format(account_memory(account)).text,
                 size_format(account->limits.memory).text);
        break;
    case WAIT_GATHERING:
        snprintf(text, size, "gathering jobs to share lanes with");
        break;
    case WAIT_MEMORY:
        snprintf(text, size, "waiting for memory: it needs %s, and %s of %s is free",
                 size_format(job->status.memory).text,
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
    status->resumed = task->resumed;
    status->fraction = task->fraction;
    status->lanes = task->companions;
    if (!task->started) {
        explain_wait(engine, task, status->waiting, sizeof status->waiting);
    }
}

static void end_job(struct engine *engine, struct engine_job *job, enum engine_state state)
{
    task_describe(engine, job, &job->status);
    struct engine_usage *used = &job->account->used;
    if (job->task->started) {
        engine->stats.jobs_running--;
        used->running--;
        used->memory -= job->status.memory;
    } else {
        engine->stats.jobs_queued--;
        used->queued--;
    }
    account_release(job->account);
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
    if (!task->started) {
        dequeue(task);
    }
    end_job(engine, job, ENGINE_CANCELLED);
    if (list_empty(&task->jobs)) {
        list_remove(&task->in_table);
    }
    if (task->batch) {
        batch_recount(engine, task->batch);
    } else if (list_empty(&task->jobs)) {
        task_end(engine, task, NULL, NULL);
    }
    core_ask_admission(engine);
}

void task_end(struct engine *engine, struct task *task, struct memory_result *answer,
              const struct error *error)
{
    /* First, since the queue is the account's, which may go with its last job. */
    dequeue(task);
    if (answer && task->spec->then && !task->input && !list_empty(&task->jobs)) {
        task->input = answer;
        task->variants = task->spec->then;
        list_insert(&engine->halfway, &task->link);
        core_ask_admission(engine);
        return;
    }
    if (answer) {
        answer->budget = engine->budget;
        answer->reserved = MIN(task->reserved, footprint_answer(answer));
        task->reserved -= answer->reserved;
    }
    memory_result_release(task->input);
    budget_release(engine->budget, task->reserved);
    LIST_EACH (link, &task->jobs) {
        struct engine_job *job = CONTAINER_OF(link, struct engine_job, link);
        if (answer) {
            job->answer = memory_result_retain(answer);
        } else if (error) {
            job->status.error = *error;
        }
        end_job(engine, job, answer ? ENGINE_DONE : ENGINE_FAILED);
    }
    memory_result_release(answer);
    engine->running_tasks -= task->started != 0;
    list_remove(&task->in_table);
    graph_release(task->graph);
    task->site->tasks--;
    site_release(engine, task->site);
    job_spec_free(task->spec);
    memory_free(task);
    core_ask_admission(engine);
}
