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
#define MAX_RIDERS 32U
#define MAX_SWEEP_RANGE (16 * SWEEP_BLOCK)

static bool has_work(const struct batch *batch)
{
    return batch->state == BATCH_IDLE || batch->ready.top ||
           (batch->state == BATCH_SWEEPING && batch->swept < batch->step.count && !batch->doomed);
}

static struct batch *choose_batch(struct engine *engine)
{
    struct batch *choice = NULL;
    const struct stake *best = NULL;
    unsigned candidates = 0;
    LIST_EACH (link, &engine->batches) {
        struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (!has_work(batch)) {
            continue;
        }
        if (batch->doomed) {
            pthread_cond_signal(&engine->wake);
            return batch;
        }
        const struct stake *stake = account_lead(engine, batch);
        if (!best || account_goes_first(stake, best)) {
            choice = batch;
            best = stake;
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
    if (--batch->outstanding == 0 && (batch->swept == batch->step.count || batch->doomed)) {
        driver_run(worker, batch);
    }
}

/* Claims the batch's best want, and other batches' wants for the same chunk. */
static size_t claim_chunk(struct engine *engine, struct batch *batch, struct want **wants)
{
    struct want *first = CONTAINER_OF(batch->ready.top, struct want, node);
    double seconds = (double)first->edges * batch->cost;
    const struct stake *host = account_lead(engine, batch);
    size_t count = 0;
    want_move(engine, wants[count++] = first, WANT_RUNNING);
    LIST_EACH (link, &first->slot->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->state == WANT_READY && count < MAX_RIDERS && seconds < CHUNK_TIME &&
            !account_is_ahead(account_lead(engine, want->batch), host, want->slot->streamed)) {
            seconds += (double)want->edges * want->batch->cost;
            want_move(engine, wants[count++] = want, WANT_RUNNING);
        }
    }
    return count;
}

static void visit_chunk(struct worker *worker, struct batch *chosen)
{
    struct engine *engine = worker->engine;
    struct want *wants[MAX_RIDERS];
    double times[MAX_RIDERS + 1];
    size_t count = claim_chunk(engine, chosen, wants);
    core_unlock(engine);

    times[0] = clock_now();
    for (size_t i = 0; i < count; i++) {
        execute_chunk(worker, wants[i]);
        times[i + 1] = clock_now();
    }

    core_lock(engine);
    struct batch *complete = NULL;
    for (size_t i = 0; i < count; i++) {
        struct batch *batch = wants[i]->batch;
        double spent = times[i + 1] - times[i];
        account_charge(batch, spent);
        batch->cost += (spent / (double)(wants[i]->edges + 1024) - batch->cost) / 8;
        want_move(engine, wants[i], wants[i]->again || wants[i]->soon ? WANT_EXPECTED : WANT_NONE);
        if (batch->outstanding == 0) {
            batch->state = BATCH_IDLE;
            complete = complete ? complete : batch;
        }
    }
    want_review(engine, wants[0]->slot);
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
        if (engine->sites_to_close) {
            site_close_forgotten(engine);
            loader_pump(engine);
            continue;
        }
        double now = clock_now();
        if (now >= engine->admit_at) {
            admission_run(engine, now);
        }
        struct batch *batch = choose_batch(engine);
        if (!batch) {
            if (!engine->sites_to_close) {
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

void *worker_run_team(void *argument)
{
    struct engine *engine = argument;
#pragma omp parallel num_threads(engine->config.threads)
    {
        pthread_setname_np(pthread_self(), "gs-worker");
        thread_call_with_signal_stack(work, &engine->workers[omp_get_thread_num()]);
    }
    return NULL;
}
