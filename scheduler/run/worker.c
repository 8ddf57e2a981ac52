/* Each worker serves the batch that has had the least time for its share, a chunk, a range or a
 * time slice at once. Workers never wait for each other: whoever ends a step begins the next. */
#include "scheduler/run/worker.h"

#include <math.h>
#include <omp.h>

#include "base/clock.h"
#include "base/thread.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/admission.h"
#include "scheduler/admission/batch.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/run/driver.h"
#include "scheduler/run/execute.h"

/* What is left of a chunk's wants after so many seconds' worth goes to the next worker. */
#define CHUNK_TIME 0.004
#define MAX_SHARED_VISITS 32U
#define MAX_SWEEP_RANGE (16 * SWEEP_BLOCK)

static bool has_work(const struct batch *batch)
{
    return batch->state == BATCH_IDLE || batch->ready.top ||
           (batch->state == BATCH_SWEEPING && batch->swept < batch->step.count && !batch->aborted);
}

static struct batch *choose_batch(struct engine *engine)
{
    struct batch *choice = NULL;
    const struct account_share *best = NULL;
    unsigned candidates = 0;
    LIST_EACH (link, &engine->batches) {
        struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (!has_work(batch)) {
            continue;
        }
        if (batch->aborted) {
            pthread_cond_signal(&engine->wake);
            return batch;
        }
        const struct account_share *share = account_lead(engine, batch);
        if (!best || account_goes_first(share, best)) {
            choice = batch;
            best = share;
        }
        candidates++;
    }
    if (candidates > 1) {
        pthread_cond_signal(&engine->wake);
    }
    if (best) {
        account_serve(engine, best);
    }
    return choice;
}

/* Ranges are dealt from one stretch for each thread in turn. Threads that swept side by side would
 * fault on the same huge page, and each would clear it. */
static void take_range(const struct engine *engine, struct batch *batch, uint64_t *first,
                       uint64_t *end)
{
    uint64_t count = batch->step.count;
    uint64_t threads = engine->config.threads;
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
    struct engine *engine = worker->engine;
    uint64_t first;
    uint64_t end;
    take_range(engine, batch, &first, &end);
    batch->outstanding++;
    core_unlock(engine);

    struct error error;
    double began = clock_now();
    bool ok = execute_sweep(worker, batch, first, end, false, &error);
    double spent = clock_now() - began;

    core_lock(engine);
    account_charge(batch, spent);
    driver_check_expectations(engine, batch, began);
    if (!ok) {
        batch_fail(engine, batch, &error);
    }
    if (--batch->outstanding == 0 && (batch->swept == batch->step.count || batch->aborted)) {
        driver_run(worker, batch);
    }
}

/* Claims the batch's best want, and other batches' wants for the same chunk. */
static size_t claim_chunk(struct engine *engine, struct batch *batch,
                          struct chunk_request **requests)
{
    struct chunk_request *first = CONTAINER_OF(batch->ready.top, struct chunk_request, node);
    double seconds = (double)first->edges * batch->cost;
    const struct account_share *host = account_lead(engine, batch);
    size_t count = 0;
    chunk_request_move(engine, requests[count++] = first, REQUEST_RUNNING);
    LIST_EACH (link, &first->chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state == REQUEST_READY && count < MAX_SHARED_VISITS && seconds < CHUNK_TIME &&
            !account_is_ahead(account_lead(engine, request->batch), host,
                              request->chunk_state->streamed)) {
            seconds += (double)request->edges * request->batch->cost;
            chunk_request_move(engine, requests[count++] = request, REQUEST_RUNNING);
        }
    }
    return count;
}

static void visit_chunk(struct worker *worker, struct batch *chosen)
{
    struct engine *engine = worker->engine;
    struct chunk_request *requests[MAX_SHARED_VISITS];
    double times[MAX_SHARED_VISITS + 1];
    size_t count = claim_chunk(engine, chosen, requests);
    core_unlock(engine);

    times[0] = clock_now();
    for (size_t i = 0; i < count; i++) {
        execute_chunk(worker, requests[i]);
        times[i + 1] = clock_now();
    }

    core_lock(engine);
    struct batch *complete = NULL;
    for (size_t i = 0; i < count; i++) {
        struct batch *batch = requests[i]->batch;
        double spent = times[i + 1] - times[i];
        account_charge(batch, spent);
        batch->cost += (spent / (double)(requests[i]->edges + 1024) - batch->cost) / 8;
        chunk_request_move(engine, requests[i],
                           requests[i]->again || requests[i]->soon ? REQUEST_EXPECTED
                                                                   : REQUEST_NONE);
        if (batch->outstanding == 0) {
            batch->state = BATCH_IDLE;
            complete = complete ? complete : batch;
        }
    }
    chunk_request_review(engine, requests[0]->chunk_state);
    loader_pump(engine);
    if (complete) {
        if (count > 1) {
            pthread_cond_broadcast(&engine->wake);
        }
        driver_run(worker, complete);
    }
}

static void sleep_until_needed(struct engine *engine)
{
    if (isinf(engine->admit_at)) {
        pthread_cond_wait(&engine->wake, &engine->lock);
    } else {
        struct timespec deadline = clock_timespec(engine->admit_at);
        pthread_cond_clockwait(&engine->wake, &engine->lock, CLOCK_MONOTONIC, &deadline);
    }
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct engine *engine = worker->engine;
    core_lock(engine);
    while (!engine->stopping || !list_empty(&engine->batches)) {
        if (engine->stores_to_close) {
            open_store_close_forgotten(engine);
            loader_pump(engine);
            continue;
        }
        double now = clock_now();
        if (now >= engine->admit_at) {
            admission_run(engine, now);
        }
        struct batch *batch = choose_batch(engine);
        if (!batch) {
            if (!engine->stores_to_close) {
                sleep_until_needed(engine);
            }
        } else if (batch->state == BATCH_IDLE) {
            driver_run(worker, batch);
        } else if (batch->state == BATCH_SWEEPING) {
            sweep_range(worker, batch);
        } else {
            visit_chunk(worker, batch);
        }
    }
    pthread_cond_broadcast(&engine->wake);
    core_unlock(engine);
    return NULL;
}

void *worker_run_all(void *argument)
{
    struct engine *engine = argument;
#pragma omp parallel num_threads(engine->config.threads)
    {
        pthread_setname_np(pthread_self(), "gs-worker");
        thread_call_with_signal_stack(work, &engine->workers[omp_get_thread_num()]);
    }
    return NULL;
}
