/* Each worker serves the batch that has had the least time for its share, for one chunk, one range
 * or one time slice, and then chooses again. Workers never wait for each other: the one that ends a
 * step begins the next. */
#include "scheduler/run/worker.h"

#include <math.h>
#include <omp.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/thread.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/admission.h"
#include "scheduler/admission/batch.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/run/driver.h"
#include "scheduler/run/execute.h"

/* A worker claims about this many seconds of a chunk's requests, and leaves the rest to others. */
#define CHUNK_TIME 0.004
#define MAX_SHARED_VISITS 32U
#define STACK_USE (128 * KIB)
#define MAX_SWEEP_RANGE (16 * SWEEP_BLOCK)

static bool has_work(const struct batch *batch)
{
    return batch->state == BATCH_IDLE || batch->consumer.ready.top ||
           (batch->state == BATCH_SWEEPING && batch->swept < batch->step.count && !batch->aborted);
}

static struct batch *choose_batch(struct workers *workers)
{
    struct batch *choice = NULL;
    const struct account_share *best = NULL;
    unsigned candidates = 0;
    LIST_EACH (link, &workers->admission->batches) {
        struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (!has_work(batch)) {
            continue;
        }
        if (batch->aborted) {
            shared_wake_one(workers->shared);
            return batch;
        }
        const struct account_share *share =
            account_next_share(workers->accounts, &batch->consumer.shares);
        if (!best || account_goes_first(share, best)) {
            choice = batch;
            best = share;
        }
        candidates++;
    }
    if (candidates > 1) {
        shared_wake_one(workers->shared);
    }
    if (best) {
        account_serve(workers->accounts, best);
    }
    return choice;
}

/* The sweep is divided into one stretch for each thread, and ranges are taken from the stretches in
 * turn. Threads that swept adjacent ranges would fault on the same huge page, and each would clear
 * it. */
static void take_range(const struct workers *workers, struct batch *batch, uint64_t *first,
                       uint64_t *end)
{
    uint64_t count = batch->step.count;
    uint64_t threads = workers->shared->config.threads;
    uint64_t size = MIN(util_round_up(count / (4 * threads) + 1, SWEEP_BLOCK), MAX_SWEEP_RANGE);
    size = batch->step.one_item_per_range ? 1 : size;
    uint64_t turn = batch->swept / size;
    uint64_t stretch = batch->step.one_item_per_range ? 0 : count / size / threads;
    *first = size * (turn < stretch * threads ? turn % threads * stretch + turn / threads : turn);
    *end = MIN(count, *first + size);
    batch->swept += *end - *first;
}

static void sweep_range(struct worker *worker, struct batch *batch)
{
    struct workers *workers = worker->workers;
    uint64_t first;
    uint64_t end;
    take_range(workers, batch, &first, &end);
    batch->open_ranges++;
    shared_unlock(workers->shared);

    struct error error;
    double began = clock_now();
    bool ok = execute_sweep(worker, batch, first, end, false, &error);
    double spent = clock_now() - began;

    shared_lock(workers->shared);
    account_charge(&batch->consumer.shares, spent);
    driver_check_expectations(workers, batch, began);
    if (!ok) {
        batch_fail(workers->admission, batch, &error);
    }
    if (--batch->open_ranges == 0 && (batch->swept == batch->step.count || batch->aborted)) {
        driver_run(worker, batch);
    }
}

/* Claims the batch's best ready request, and other batches' ready requests for the same chunk. */
static size_t claim_chunk(struct workers *workers, struct batch *batch,
                          struct chunk_request **requests)
{
    struct chunk_request *first =
        CONTAINER_OF(batch->consumer.ready.top, struct chunk_request, node);
    double seconds = (double)first->edges * batch->consumer.cost;
    const struct account_share *host =
        account_next_share(workers->accounts, &batch->consumer.shares);
    size_t count = 0;
    chunk_request_move(workers->loader, requests[count++] = first, REQUEST_RUNNING);
    LIST_EACH (link, &first->chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state == REQUEST_READY && count < MAX_SHARED_VISITS && seconds < CHUNK_TIME &&
            !account_is_ahead(account_next_share(workers->accounts, &request->consumer->shares),
                              host, request->chunk_state->streamed)) {
            seconds += (double)request->edges * request->consumer->cost;
            chunk_request_move(workers->loader, requests[count++] = request, REQUEST_RUNNING);
        }
    }
    return count;
}

static void visit_chunk(struct worker *worker, struct batch *chosen)
{
    struct workers *workers = worker->workers;
    struct chunk_request *requests[MAX_SHARED_VISITS];
    double times[MAX_SHARED_VISITS + 1];
    size_t count = claim_chunk(workers, chosen, requests);
    shared_unlock(workers->shared);

    times[0] = clock_now();
    for (size_t i = 0; i < count; i++) {
        execute_chunk(worker, requests[i]);
        times[i + 1] = clock_now();
    }

    shared_lock(workers->shared);
    struct batch *complete = NULL;
    for (size_t i = 0; i < count; i++) {
        struct batch *batch = batch_of_consumer(requests[i]->consumer);
        double spent = times[i + 1] - times[i];
        account_charge(&batch->consumer.shares, spent);
        batch->consumer.cost +=
            (spent / (double)(requests[i]->edges + 1024) - batch->consumer.cost) / 8;
        chunk_request_move(workers->loader, requests[i],
                           requests[i]->again || requests[i]->soon ? REQUEST_EXPECTED
                                                                   : REQUEST_NONE);
        if (batch->consumer.outstanding == 0) {
            batch->state = BATCH_IDLE;
            complete = complete ? complete : batch;
        }
    }
    chunk_request_reprioritize(workers->loader, requests[0]->chunk_state);
    loader_pump(workers->loader);
    if (complete) {
        if (count > 1) {
            shared_wake_all(workers->shared);
        }
        driver_run(worker, complete);
    }
}

static void sleep_until_needed(struct workers *workers)
{
    if (isinf(workers->admission->due_at)) {
        pthread_cond_wait(&workers->shared->wake, &workers->shared->lock);
    } else {
        struct timespec deadline = clock_timespec(workers->admission->due_at);
        pthread_cond_clockwait(&workers->shared->wake, &workers->shared->lock, CLOCK_MONOTONIC,
                               &deadline);
    }
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct workers *workers = worker->workers;
    shared_lock(workers->shared);
    while (!workers->stopping || !list_empty(&workers->admission->batches)) {
        if (workers->loader->stores_to_close) {
            open_store_close_forgotten(workers->loader);
            admission_ask(workers->admission);
            loader_pump(workers->loader);
            continue;
        }
        double now = clock_now();
        if (now >= workers->admission->due_at) {
            admission_run(workers->admission, now);
        }
        struct batch *batch = choose_batch(workers);
        if (!batch) {
            if (!workers->loader->stores_to_close) {
                sleep_until_needed(workers);
            }
        } else if (batch->state == BATCH_IDLE) {
            driver_run(worker, batch);
        } else if (batch->state == BATCH_SWEEPING) {
            sweep_range(worker, batch);
        } else {
            visit_chunk(worker, batch);
        }
    }
    shared_wake_all(workers->shared);
    shared_unlock(workers->shared);
    return NULL;
}

static void *run_all(void *argument)
{
    struct workers *workers = argument;
#pragma omp parallel num_threads(workers->shared->config.threads)
    {
        pthread_setname_np(pthread_self(), "gs-worker");
        thread_call_with_signal_stack(work, &workers->each[omp_get_thread_num()]);
    }
    return NULL;
}

uint64_t workers_memory(unsigned threads)
{
    return threads * (sizeof(struct worker) + STACK_USE);
}

bool workers_start(struct workers *workers, struct admission *admission, struct error *error)
{
    const struct engine_config *config = &admission->shared->config;
    workers->shared = admission->shared;
    workers->accounts = admission->accounts;
    workers->loader = admission->loader;
    workers->admission = admission;
    if (!(workers->each = memory_map(config->threads * sizeof(struct worker)))) {
        return error_memory(error);
    }
    for (unsigned i = 0; i < config->threads; i++) {
        workers->each[i].workers = workers;
        workers->each[i].number = i;
        workers->each[i].codec = codec_get(config->simd);
        workers->each[i].frames = workers->loader->buffer.frames;
    }
    int code = thread_start(&workers->runner, run_all, workers);
    workers->has_runner = code == 0;
    return workers->has_runner || error_system(error, code, "cannot start the workers");
}

void workers_stop(struct workers *workers)
{
    if (workers->has_runner) {
        shared_lock(workers->shared);
        workers->stopping = true;
        shared_wake_all(workers->shared);
        shared_unlock(workers->shared);
        pthread_join(workers->runner, NULL);
    }
    if (workers->each) {
        memory_unmap(workers->each, workers->shared->config.threads * sizeof(struct worker));
    }
}
