#include "scheduler/chunks/loader.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/load.h"
#include "scheduler/chunks/open_store.h"

#define MAX_LOGICAL_PARTITION 256U /* chunks */
#define FIRST_COST 2e-9 /* seconds for each edge: a guess, which the first chunks correct */

static struct chunk_state *first_waiting(const struct chunk_consumer *consumer)
{
    LIST_EACH (link, &consumer->waiting) {
        struct chunk_state *chunk_state =
            CONTAINER_OF(link, struct chunk_request, in_waiting)->chunk_state;
        if (!chunk_state->loading) {
            return chunk_state;
        }
    }
    return NULL;
}

/* Returns the best waiting chunk of the least busy disk, so that no disk stands idle. */
static struct chunk_state *best_waiting(const struct loader *loader)
{
    const struct disk *choice = NULL;
    for (const struct disk *disk = loader->disks;
         disk < loader->disks + loader->shared->config.disks; disk++) {
        if (disk->waiting.top && (!choice || disk->loading < choice->loading)) {
            choice = disk;
        }
    }
    return choice ? CONTAINER_OF(choice->waiting.top, struct chunk_state, node) : NULL;
}

static bool is_waiting_for(const struct chunk_consumer *consumer,
                           const struct chunk_state *chunk_state)
{
    return chunk_state && chunk_state->open_store == consumer->open_store &&
           consumer->request_of[chunk_state - chunk_state->open_store->chunk_states].state ==
               REQUEST_WAITING;
}

/* Each account keeps its own part of the window full. Reads are thus shared out by weight, and an
 * account that is slow to use what it reads holds up no other. */
static struct chunk_state *choose_fairly(const struct loader *loader)
{
    const struct chunk_consumer *choice = NULL;
    double least = 0;
    LIST_EACH (link, &loader->consumers) {
        const struct chunk_consumer *consumer = CONTAINER_OF(link, struct chunk_consumer, link);
        const struct engine_account *payer =
            first_waiting(consumer)
                ? account_find_payer(loader->accounts, &consumer->shares, loader->window)
                : NULL;
        double fill = payer ? payer->streaming / payer->limits.weight : 0;
        if (payer && (!choice || fill < least || (fill == least && consumer->due < choice->due))) {
            choice = consumer;
            least = fill;
        }
    }
    if (!choice) {
        return NULL;
    }
    struct chunk_state *best = best_waiting(loader);
    return is_waiting_for(choice, best) ? best : first_waiting(choice);
}

struct chunk_state *loader_choose(const struct loader *loader, bool *urgent)
{
    *urgent = true;
    if (accounts_are_contested(loader->accounts)) {
        return choose_fairly(loader);
    }
    struct chunk_state *choice = NULL;
    const struct chunk_consumer *overdue = NULL;
    uint64_t soonest = loader->clock + loader->window;
    LIST_EACH (link, &loader->consumers) {
        const struct chunk_consumer *consumer = CONTAINER_OF(link, struct chunk_consumer, link);
        struct chunk_state *chunk_state = consumer->due < soonest ? first_waiting(consumer) : NULL;
        if (chunk_state) {
            choice = chunk_state;
            overdue = consumer;
            soonest = consumer->due;
        }
    }
    *urgent = choice;
    struct chunk_state *best = best_waiting(loader);
    /* An overdue batch takes its chunks in file order, which would use only one disk at a time. */
    if (choice && loader->shared->config.disks > 1 && is_waiting_for(overdue, best)) {
        return best;
    }
    return choice ? choice : best && !chunk_request_can_wait(best, true) ? best : NULL;
}

/* Gives each waiting request a payer, if one of its batch's accounts has room in the window. */
static void assign_payers(const struct loader *loader, const struct chunk_state *chunk_state)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state == REQUEST_WAITING &&
            (request->payer = account_find_payer(loader->accounts, &request->consumer->shares,
                                                 loader->window))) {
            request->payer->references++;
        }
    }
}

/* Charges `pages` of the window once to each payer of a waiting request. If `pages` is 0, it drops
 * those payers instead. */
static void charge_payers(const struct chunk_state *chunk_state, uint32_t pages)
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

/* Makes the chunk's requests ready if their pages are resident. The others keep waiting, except
 * those in the state `failing`, whose batches fail with `error`. */
static void resolve_requests(struct loader *loader, struct chunk_state *chunk_state,
                             enum chunk_request_state failing, const struct error *error)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (!load_serves(loader, request) && request->state != REQUEST_LOADING) {
            continue;
        }
        if (chunk_request_is_resident(request)) {
            chunk_request_move(loader, request, REQUEST_READY);
            shared_wake_one(loader->shared);
        } else if (request->state == failing) {
            loader->failed(loader->owner, request->consumer, error);
        }
    }
    chunk_request_reprioritize(loader, chunk_state);
}

static void record_load_start(struct loader *loader, const struct load *load)
{
    struct chunk_state *chunk_state = load->chunk_state;
    chunk_state->loading = true;
    chunk_state->streamed += load->pages;
    chunk_state->open_store->users++;
    loader->streaming += load->pages;
    loader->clock += load->pages;
    loader_disk_of(loader, chunk_state)->loading += load->pages;
    uint64_t busy = 0;
    for (unsigned disk = 0; disk < loader->shared->config.disks; disk++) {
        busy += loader->disks[disk].loading > 0;
    }
    loader->shared->stats.disks_at_once = MAX(loader->shared->stats.disks_at_once, busy);
    loader->shared->stats.chunks_loaded++;
    chunk_request_reprioritize(loader, chunk_state);
}

static void launch(struct loader *loader, struct load *load)
{
    struct chunk_state *chunk_state = load->chunk_state;
    const struct chunk_consumer *first = NULL;
    bool shared = false;
    bool mixed = false;
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (load_serves(loader, request)) {
            first = first ? first : request->consumer;
            shared |= request->consumer != first;
            mixed |= request->consumer->algorithm != first->algorithm;
            chunk_request_move(loader, request, REQUEST_LOADING);
        }
    }
    loader->shared->stats.shared_loads += shared;
    loader->shared->stats.mixed_loads += mixed;
    record_load_start(loader, load);
}

/* Returns false if the buffer has no room. `*started` is the load, if the chunk needed one. */
static bool serve(struct loader *loader, struct chunk_state *chunk_state, struct load **started)
{
    if (accounts_are_contested(loader->accounts)) {
        assign_payers(loader, chunk_state);
    }
    struct load *load = load_plan(loader, chunk_state);
    *started = NULL;
    if (!load) {
        struct error error;
        error_memory(&error);
        resolve_requests(loader, chunk_state, REQUEST_WAITING, &error);
        return true;
    }
    if (load->pages == 0) {
        loader->clock += chunk_state->chunk->runs[CHUNK_LISTS].page_count;
        charge_payers(chunk_state, chunk_state->chunk->runs[CHUNK_LISTS].page_count);
        resolve_requests(loader, chunk_state, REQUEST_NONE, NULL);
    } else if (load_take_frames(loader, load)) {
        charge_payers(chunk_state, load->pages);
        launch(loader, load);
        *started = load;
        return true;
    }
    charge_payers(chunk_state, 0);
    bool served = load->pages == 0;
    load_free(load);
    return served;
}

/* A new step pins every resident chunk that it needs. A crowded buffer therefore keeps a window's
 * worth of frames free, so that the step's first reads neither wait for frames nor evict the most
 * valuable chunks. */
static void keep_window_free(struct loader *loader)
{
    struct buffer *buffer = &loader->buffer;
    if (loader->crowded && loader->streaming < loader->window) {
        uint32_t possible = buffer->capacity - buffer->used + buffer->evictable;
        buffer_make_room(buffer, MIN(loader->window - loader->streaming, possible));
    }
}

void loader_pump(struct loader *loader)
{
    struct load *loads[MAX_LOGICAL_PARTITION];
    size_t count = 0;
    /* A logical partition is at least a quarter of the window; an urgent read may overdraw it. */
    uint32_t quarter = loader->window / 4;
    bool has_room = loader->streaming <= loader->window - quarter;
    bool urgent;
    loader->starved = false;
    for (struct chunk_state *chunk_state;
         count < MAX_LOGICAL_PARTITION && (chunk_state = loader_choose(loader, &urgent));) {
        if (urgent ? loader->streaming >= loader->window + quarter
                   : !has_room || loader->streaming >= loader->window) {
            break;
        }
        if (!serve(loader, chunk_state, &loads[count])) {
            loader->starved = loader->streaming == 0;
            break;
        }
        count += loads[count] != NULL;
    }
    if (count > 0) {
        load_submit(loader, loads, count);
    }
    keep_window_free(loader);
}

void loader_read_ahead(struct loader *loader, struct chunk_consumer *consumer)
{
    const struct page_set *ahead = &consumer->needed;
    bool weights = consumer->step->weights != EDGES_UNWEIGHTED;
    struct load *loads[MAX_LOGICAL_PARTITION];
    size_t count = 0;
    for (uint32_t i = 0; i < ahead->count && count < MAX_LOGICAL_PARTITION && !loader->starved &&
                         loader->streaming < loader->window + loader->window / 8;
         i++) {
        struct chunk_state *chunk_state =
            &consumer->open_store
                 ->chunk_states[open_store_first_index(consumer->open_store, ahead->table) +
                                ahead->wanted[i]];
        struct load *load =
            chunk_state->loading ? NULL : load_plan_ahead(loader, chunk_state, ahead, weights);
        if (load && load->pages > 0 && load_take_frames(loader, load)) {
            record_load_start(loader, loads[count++] = load);
        } else if (load) {
            load_free(load);
        }
    }
    loader->shared->stats.loads_ahead += count;
    if (count > 0) {
        load_submit(loader, loads, count);
    }
}

/* The reader's callback. */
static void finish_read(void *owner, struct read *read, const struct error *error)
{
    struct loader *loader = owner;
    struct load *load = read->context;
    struct chunk_state *chunk_state = load->chunk_state;
    struct run *run = &chunk_state->chunk->runs[read->file->kind == FILE_WEIGHTS];
    shared_lock(loader->shared);
    for (uint32_t i = 0; i < read->count; i++) {
        if (error) {
            buffer_give_back(&loader->buffer, read->frames[i]);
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
        loader_disk_of(loader, chunk_state)->loading -= load->pages;
        resolve_requests(loader, chunk_state, REQUEST_LOADING, &load->error);
        load_unpin(loader, load);
        open_store_release(loader, chunk_state->open_store);
        load_free(load);
        loader_pump(loader);
    }
    shared_unlock(loader->shared);
}

void loader_init(struct loader *loader, struct engine_shared *shared, struct accounts *accounts)
{
    loader->shared = shared;
    loader->accounts = accounts;
    list_init(&loader->consumers);
    list_init(&loader->open_stores);
}

/* The window is deep enough to cover a stall of the disk or of its thread. It is only a small part
 * of the buffer, which is better spent on keeping chunks. */
static uint32_t choose_window(const struct loader *loader)
{
    const struct engine_config *config = &loader->shared->config;
    uint64_t deep = MAX(16 * MIB, MAX(config->threads, 2 * config->disks) * 4 * MIB) / PAGE_BYTES;
    return (uint32_t)MAX(MIN(loader->buffer.capacity / 8, deep), 1);
}

bool loader_start(struct loader *loader, struct error *error)
{
    const struct engine_config *config = &loader->shared->config;
    if (!buffer_init(&loader->buffer, config->buffer_size, error)) {
        return false;
    }
    loader->window = choose_window(loader);
    loader->reader = reader_start(
        &(struct reader_options){loader->buffer.frames, config->threads, config->disks,
                                 !config->use_pread, !config->use_page_cache, finish_read, loader},
        error);
    return loader->reader != NULL;
}

void loader_stop(struct loader *loader)
{
    reader_stop(loader->reader);
    shared_lock(loader->shared);
    open_store_forget(loader, true);
    open_store_close_forgotten(loader);
    shared_unlock(loader->shared);
    buffer_free(&loader->buffer);
}

void loader_init_consumer(struct chunk_consumer *consumer, struct open_store *open_store,
                          const struct step *step, const char *algorithm)
{
    consumer->open_store = open_store;
    consumer->step = step;
    consumer->algorithm = algorithm;
    consumer->cost = FIRST_COST;
    consumer->shares.weight = 1;
    list_init(&consumer->waiting);
    list_init(&consumer->requests);
}

void loader_lay_out_consumer(struct chunk_consumer *consumer, struct arena *arena)
{
    const struct store *store = consumer->open_store->store;
    uint64_t chunks = consumer->open_store->chunk_bound;
    uint64_t pages = MAX(store_directory(store, SIDE_OUT)->page_count,
                         store_directory(store, SIDE_IN)->page_count);
    consumer->request_of = arena_take(arena, chunks, sizeof *consumer->request_of);
    consumer->held = arena_take(arena, chunks, sizeof *consumer->held);
    page_set_lay_out(&consumer->needed, pages, chunks, arena);
    if (store->facts.order == ORDER_TRAVERSAL) {
        page_working_set_lay_out(&consumer->working_set, pages, arena);
    }
}

void loader_add_consumer(struct loader *loader, struct chunk_consumer *consumer)
{
    list_insert(&loader->consumers, &consumer->link);
}

void loader_remove_consumer(struct loader *loader, struct chunk_consumer *consumer)
{
    list_remove(&consumer->link);
    loader->crowded &= !list_empty(&loader->consumers);
    loader_pump(loader);
}
