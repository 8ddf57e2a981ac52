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

static struct list *bucket_of(struct admission *admission, const struct computation *computation)
{
    return &admission
                ->computations[util_mix(computation->fingerprint + (uintptr_t)computation->graph) %
                               COMPUTATION_BUCKETS];
}

bool computation_equals(const struct admission *admission, const struct computation *a,
                        const struct computation *b)
{
    const struct job_spec *one = a->spec;
    const struct job_spec *other = b->spec;
    /* Merged jobs share their scratch files, and one tenant's quota must not fail another's job. */
    bool same_quota = one->scratch == other->scratch || !(scratch_quota_is_limited(one->scratch) ||
                                                          scratch_quota_is_limited(other->scratch));
    return !admission->shared->config.no_merging && a->fingerprint == b->fingerprint &&
           a->graph == b->graph && same_quota && one->variants == other->variants &&
           one->then == other->then && one->size == other->size &&
           memcmp(one->arguments, other->arguments, one->size) == 0;
}

static void dequeue(struct computation *computation)
{
    list_remove(&computation->link);
    if (!list_empty(&computation->jobs) &&
        computation_job(computation)->account->shortage.computation == &computation->link) {
        computation_job(computation)->account->shortage.computation = NULL;
    }
}

static void start_job(struct admission *admission, struct engine_job *job)
{
    struct engine_usage *used = &job->account->used;
    job->status.started = clock_wall();
    used->queued--;
    used->running++;
    used->memory += job->status.memory;
    admission->shared->stats.jobs_queued--;
    admission->shared->stats.jobs_running++;
}

/* Moves a queued computation's job to a running computation, if the job's account has room. */
static bool merge(struct admission *admission, struct computation *queued,
                  struct computation *running)
{
    struct engine_job *job = computation_job(queued);
    if (!account_has_room(job->account, 0, job->status.memory, &queued->reason)) {
        return false;
    }
    dequeue(queued);
    list_remove(&job->link);
    list_insert(&running->jobs, &job->link);
    job->computation = running;
    job->status.merged = true;
    admission->shared->stats.jobs_merged++;
    start_job(admission, job);
    computation_end(admission, queued, NULL, NULL);
    return true;
}

bool computation_try_merging(struct admission *admission, struct computation *computation)
{
    LIST_EACH (link, bucket_of(admission, computation)) {
        struct computation *other = CONTAINER_OF(link, struct computation, in_table);
        if (!other->started) {
            break;
        }
        if (computation_equals(admission, computation, other) &&
            merge(admission, computation, other)) {
            if (other->batch) {
                batch_recount(admission, other->batch);
            }
            return true;
        }
    }
    return false;
}

void computation_start(struct admission *admission, struct computation *computation)
{
    dequeue(computation);
    if (computation->started) {
        return;
    }
    computation->started = clock_now();
    admission->running_computations++;
    start_job(admission, computation_job(computation));
    list_remove(&computation->in_table);
    list_insert(bucket_of(admission, computation)->next, &computation->in_table);
}

void computation_gather_equals(struct admission *admission, struct computation *computation)
{
    LIST_EACH (link, bucket_of(admission, computation)) {
        struct computation *other = CONTAINER_OF(link, struct computation, in_table);
        if (!other->started && computation_equals(admission, computation, other)) {
            merge(admission, other, computation);
        }
    }
}

static void enqueue(struct admission *admission, struct computation *computation)
{
    const struct engine_job *job = computation_job(computation);
    struct list *queue = &job->account->queue;
    struct list *before = queue->previous;
    while (before != queue &&
           computation_job(CONTAINER_OF(before, struct computation, link))->priority <
               job->priority) {
        before = before->previous;
    }
    list_insert(before->next, &computation->link);
    list_insert(bucket_of(admission, computation), &computation->in_table);
    job->account->used.queued++;
    admission->shared->stats.jobs_queued++;
}

bool computation_add_job(struct admission *admission, struct engine_job *job,
                         const struct engine_request *request)
{
    struct computation *computation = memory_zeroed(1, sizeof *computation);
    if (!computation || !(computation->open_store = open_store_acquire(
                              admission->loader, graph_store(request->graph), false))) {
        memory_free(computation);
        return false;
    }
    computation->graph = graph_retain(request->graph);
    computation->open_store->computations++;
    computation->spec = request->spec;
    computation->variants = request->spec->variants;
    for (size_t i = 0; i < computation->spec->size; i++) {
        computation->fingerprint =
            util_mix(computation->fingerprint + computation->spec->arguments[i] + 1);
    }
    computation->arrived = clock_now();
    computation->arrival = request->arrival;
    if (request->arrival != ARRIVAL_FOLLOWED) {
        admission->burst_ended = computation->arrived;
    }
    computation->reason = WAIT_TURN;
    computation->fraction = -1;
    list_init(&computation->jobs);
    list_insert(&computation->jobs, &job->link);
    job->computation = computation;
    job->account->references++;
    enqueue(admission, computation);
    computation_try_merging(admission, computation);
    admission_ask(admission);
    return true;
}

static void explain_wait(const struct admission *admission, const struct computation *computation,
                         char *text, size_t size)
{
    const struct engine_job *job = computation_job(computation);
    const struct engine_account *account = job->account;
    switch (computation->reason) {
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
                 size_format(budget_available(admission->shared->budget)).text,
                 size_format(admission->shared->budget->limit).text);
        break;
    case WAIT_JOB_LIMIT:
        snprintf(text, size, "waiting for its turn: at most %u jobs run at once",
                 admission->shared->config.max_jobs);
        break;
    default:
        snprintf(text, size, "waiting for its turn");
    }
}

void computation_describe(const struct admission *admission, const struct engine_job *job,
                          struct engine_status *status)
{
    const struct computation *computation = job->computation;
    *status = job->status;
    status->state = computation->started ? ENGINE_RUNNING : ENGINE_QUEUED;
    status->steps = computation->steps;
    status->resumed = computation->resumed;
    status->fraction = computation->fraction;
    status->lanes = computation->companions;
    if (!computation->started) {
        explain_wait(admission, computation, status->waiting, sizeof status->waiting);
    }
}

static void end_job(struct admission *admission, struct engine_job *job, enum engine_state state)
{
    computation_describe(admission, job, &job->status);
    struct engine_usage *used = &job->account->used;
    if (job->computation->started) {
        admission->shared->stats.jobs_running--;
        used->running--;
        used->memory -= job->status.memory;
    } else {
        admission->shared->stats.jobs_queued--;
        used->queued--;
    }
    account_release(job->account);
    admission->shared->stats.jobs_in_lanes += job->status.lanes > 1;
    job->status.state = state;
    job->status.waiting[0] = '\0';
    job->status.finished = clock_wall();
    job->status.fraction = state == ENGINE_DONE ? 1 : job->status.fraction;
    job->computation = NULL;
    list_remove(&job->link);
    job->ended(job->context);
}

void computation_cancel_job(struct admission *admission, struct engine_job *job)
{
    struct computation *computation = job->computation;
    if (!computation->started) {
        dequeue(computation);
    }
    end_job(admission, job, ENGINE_CANCELLED);
    if (list_empty(&computation->jobs)) {
        list_remove(&computation->in_table);
    }
    if (computation->batch) {
        batch_recount(admission, computation->batch);
    } else if (list_empty(&computation->jobs)) {
        computation_end(admission, computation, NULL, NULL);
    }
    admission_ask(admission);
}

void computation_end(struct admission *admission, struct computation *computation,
                     struct memory_result *result, const struct error *error)
{
    /* This comes first, because the queue belongs to the account, which may be freed with its last
     * job. */
    dequeue(computation);
    if (result && computation->spec->then && !computation->input &&
        !list_empty(&computation->jobs)) {
        computation->input = result;
        computation->variants = computation->spec->then;
        list_insert(&admission->awaiting_second_stage, &computation->link);
        admission_ask(admission);
        return;
    }
    if (result) {
        result->budget = admission->shared->budget;
        result->reserved = MIN(computation->reserved, footprint_result(result));
        computation->reserved -= result->reserved;
    }
    memory_result_release(computation->input);
    budget_release(admission->shared->budget, computation->reserved);
    LIST_EACH (link, &computation->jobs) {
        struct engine_job *job = CONTAINER_OF(link, struct engine_job, link);
        if (result) {
            job->result = memory_result_retain(result);
        } else if (error) {
            job->status.error = *error;
        }
        end_job(admission, job, result ? ENGINE_DONE : ENGINE_FAILED);
    }
    memory_result_release(result);
    admission->running_computations -= computation->started != 0;
    list_remove(&computation->in_table);
    graph_release(computation->graph);
    computation->open_store->computations--;
    open_store_release(admission->loader, computation->open_store);
    job_spec_free(computation->spec);
    memory_free(computation);
    admission_ask(admission);
}
