#include "scheduler/chunks/loader.h"

#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/load.h"
#include "scheduler/chunks/open_store.h"

#define MAX_LOGICAL_PARTITION 256U /* chunks */

static struct chunk_state *first_waiting(const struct batch *batch)
{
    LIST_EACH (link, &batch->waiting) {
        struct chunk_state *chunk_state =
            CONTAINER_OF(link, struct chunk_request, in_waiting)->chunk_state;
        if (!chunk_state->loading) {
            return chunk_state;
        }
    }
    return NULL;
}

/* The best of the disk that has the least to do, so that none stands idle. */
static struct chunk_state *best_waiting(const struct engine *engine)
{
    const struct disk *choice = NULL;
    for (const struct disk *disk = engine->disks; disk < engine->disks + engine->config.disks;
         disk++) {
        if (disk->waiting.top && (!choice || disk->loading < choice->loading)) {
            choice = disk;
        }
    }
    return choice ? CONTAINER_OF(choice->waiting.top, struct chunk_state, node) : NULL;
}

static bool is_waiting_for(const struct batch *batch, const struct chunk_state *chunk_state)
{
    return chunk_state && chunk_state->open_store == batch->open_store &&
           batch->request_of[chunk_state - chunk_state->open_store->chunk_states].state ==
               REQUEST_WAITING;
}

/* Each account keeps its own part of the window full, so reads are shared out by weight, and one
 * that is slow to use what it reads holds up nobody else. */
static struct chunk_state *choose_fairly(const struct engine *engine)
{
    const struct batch *choice = NULL;
    double least = 0;
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        const struct engine_account *payer =
            first_waiting(batch) ? account_find_payer(engine, batch) : NULL;
        double fill = payer ? payer->streaming / payer->limits.weight : 0;
        if (payer && (!choice || fill < least || (fill == least && batch->due < choice->due))) {
            choice = batch;
            least = fill;
        }
    }
    if (!choice) {
        return NULL;
    }
    struct chunk_state *best = best_waiting(engine);
    return is_waiting_for(choice, best) ? best : first_waiting(choice);
}

struct chunk_state *loader_choose(const struct engine *engine, bool *urgent)
{
    *urgent = true;
    if (account_contested(engine)) {
        return choose_fairly(engine);
    }
    struct chunk_state *choice = NULL;
    const struct batch *overdue = NULL;
    uint64_t soonest = engine->clock + engine->window;
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        struct chunk_state *chunk_state = batch->due < soonest ? first_waiting(batch) : NULL;
        if (chunk_state) {
            choice = chunk_state;
            overdue = batch;
            soonest = batch->due;
        }
    }
    *urgent = choice;
    struct chunk_state *best = best_waiting(engine);
    /* An overdue batch takes its chunks in file order, which would keep to one disk at a time. */
    if (choice && engine->config.disks > 1 && is_waiting_for(overdue, best)) {
        return best;
    }
    return choice ? choice : best && !chunk_request_can_wait(best, true) ? best : NULL;
}

/* Finds a payer for each waiting want whose accounts have room. */
static void assign_payers(const struct engine *engine, const struct chunk_state *chunk_state)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state == REQUEST_WAITING &&
            (request->payer = account_find_payer(engine, request->batch))) {
            request->payer->references++;
        }
    }
}

/* Has each new payer pay once, or with no pages lets them off. */
static void bill(const struct chunk_state *chunk_state, uint32_t pages)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state != REQUEST_WAITING || !request->payer) {
            continue;
        }
        struct chunk_request *carrier = chunk_request_find_paid(chunk_state, request->payer);
        if (pages == 0) {
            chunk_request_drop_payer(request);
        } else if (carrier->paid == 0) {
            carrier->paid = pages;
            request->payer->streaming += pages;
        }
    }
}

/* Readies the slot's wants whose pages are in. The others wait on, unless they are in `failing`
 * state: those fail with `error`. */
static void settle(struct engine *engine, struct chunk_state *chunk_state,
                   enum chunk_request_state failing, const struct error *error)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (!load_serves(engine, request) && request->state != REQUEST_LOADING) {
            continue;
        }
        if (chunk_request_is_resident(request)) {
            chunk_request_move(engine, request, REQUEST_READY);
            pthread_cond_signal(&engine->wake);
        } else if (request->state == failing) {
            batch_fail(engine, request->batch, error);
        }
    }
    chunk_request_review(engine, chunk_state);
}

static void count_in(struct engine *engine, const struct load *load)
{
    struct chunk_state *chunk_state = load->chunk_state;
    chunk_state->loading = true;
    chunk_state->streamed += load->pages;
    chunk_state->open_store->users++;
    engine->streaming += load->pages;
    engine->clock += load->pages;
    core_disk(engine, chunk_state)->loading += load->pages;
    uint64_t busy = 0;
    for (unsigned disk = 0; disk < engine->config.disks; disk++) {
        busy += engine->disks[disk].loading > 0;
    }
    engine->stats.disks_at_once = MAX(engine->stats.disks_at_once, busy);
    engine->stats.chunks_loaded++;
    chunk_request_review(engine, chunk_state);
}

static void launch(struct engine *engine, struct load *load)
{
    struct chunk_state *chunk_state = load->chunk_state;
    const struct batch *first = NULL;
    bool shared = false;
    bool mixed = false;
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (load_serves(engine, request)) {
            first = first ? first : request->batch;
            shared |= request->batch != first;
            mixed |= request->batch->variants->name != first->variants->name;
            chunk_request_move(engine, request, REQUEST_LOADING);
        }
    }
    engine->stats.shared_loads += shared;
    engine->stats.mixed_loads += mixed;
    count_in(engine, load);
}

/* Returns false if the buffer has no room. `*started` is the load, if the slot needed one. */
static bool serve(struct engine *engine, struct chunk_state *chunk_state, struct load **started)
{
    if (account_contested(engine)) {
        assign_payers(engine, chunk_state);
    }
    struct load *load = load_plan(engine, chunk_state);
    *started = NULL;
    if (!load) {
        struct error error;
        error_memory(&error);
        settle(engine, chunk_state, REQUEST_WAITING, &error);
        return true;
    }
    if (load->pages == 0) {
        engine->clock += chunk_state->chunk->runs[CHUNK_LISTS].page_count;
        bill(chunk_state, chunk_state->chunk->runs[CHUNK_LISTS].page_count);
        settle(engine, chunk_state, REQUEST_NONE, NULL);
    } else if (load_take_frames(engine, load)) {
        bill(chunk_state, load->pages);
        launch(engine, load);
        *started = load;
        return true;
    }
    bill(chunk_state, 0);
    bool served = load->pages == 0;
    load_free(load);
    return served;
}

/* A step that begins pins every resident chunk that it wants. So that its first reads need neither
 * wait for frames nor take those of the best chunks, a crowded buffer keeps the window free. */
static void keep_window_free(struct engine *engine)
{
    struct buffer *buffer = &engine->buffer;
    if (engine->crowded && engine->streaming < engine->window) {
        uint32_t possible = buffer->capacity - buffer->used + buffer->evictable;
        buffer_make_room(buffer, MIN(engine->window - engine->streaming, possible));
    }
}

void loader_pump(struct engine *engine)
{
    struct load *loads[MAX_LOGICAL_PARTITION];
    size_t count = 0;
    /* A logical partition is at least a quarter of the window; an urgent read may overdraw it. */
    uint32_t quarter = engine->window / 4;
    bool has_room = engine->streaming <= engine->window - quarter;
    bool urgent;
    engine->starved = false;
    for (struct chunk_state *chunk_state;
         count < MAX_LOGICAL_PARTITION && (chunk_state = loader_choose(engine, &urgent));) {
        if (urgent ? engine->streaming >= engine->window + quarter
                   : !has_room || engine->streaming >= engine->window) {
            break;
        }
        if (!serve(engine, chunk_state, &loads[count])) {
            engine->starved = engine->streaming == 0;
            break;
        }
        count += loads[count] != NULL;
    }
    if (count > 0) {
        load_submit(engine, loads, count);
    }
    keep_window_free(engine);
}

void loader_read_ahead(struct engine *engine, struct batch *batch)
{
    const struct page_set *ahead = &batch->needed;
    bool weights = batch->step.weights != EDGES_UNWEIGHTED;
    struct load *loads[MAX_LOGICAL_PARTITION];
    size_t count = 0;
    for (uint32_t i = 0; i < ahead->count && count < MAX_LOGICAL_PARTITION && !engine->starved &&
                         engine->streaming < engine->window + engine->window / 8;
         i++) {
        struct chunk_state *chunk_state =
            &batch->open_store
                 ->chunk_states[open_store_first_index(batch->open_store, ahead->table) +
                                ahead->wanted[i]];
        struct load *load =
            chunk_state->loading ? NULL : load_plan_ahead(engine, chunk_state, ahead, weights);
        if (load && load->pages > 0 && load_take_frames(engine, load)) {
            count_in(engine, loads[count++] = load);
        } else if (load) {
            load_free(load);
        }
    }
    engine->stats.loads_ahead += count;
    if (count > 0) {
        load_submit(engine, loads, count);
    }
}

void loader_read_done(void *owner, struct read *read, const struct error *error)
{
    struct engine *engine = owner;
    struct load *load = read->context;
    struct chunk_state *chunk_state = load->chunk_state;
    struct run *run = &chunk_state->chunk->runs[read->file->kind == FILE_WEIGHTS];
    core_lock(engine);
    for (uint32_t i = 0; i < read->count; i++) {
        if (error) {
            buffer_give_back(&engine->buffer, read->frames[i]);
        } else {
            buffer_install(run, (uint32_t)(read->first_page - run->first_page) + i,
                           read->frames[i]);
        }
    }
    if (error) {
        load->error = *error;
    }
    if (--load->unfinished == 0) {
        chunk_state->loading = false;
        core_disk(engine, chunk_state)->loading -= load->pages;
        settle(engine, chunk_state, REQUEST_LOADING, &load->error);
        load_unpin(engine, load);
        open_store_release(engine, chunk_state->open_store);
        load_free(load);
        loader_pump(engine);
    }
    core_unlock(engine);
}
