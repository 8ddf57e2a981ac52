#include "scheduler/chunks/chunk_request.h"

#include "scheduler/chunks/open_store.h"

/* SOON_PRIORITY exceeds any ordinary priority. STREAMED_BONUS exceeds any estimate of seconds, yet
 * is small enough that adding it keeps the order of the estimates. */
#define SOON_PRIORITY 1e18
#define STREAMED_BONUS 1e3
/* Puts a chunk whose load can wait behind every chunk whose load cannot. */
#define DELAY_FACTOR 1e-18

static double priority(const struct chunk_state *chunk_state, bool waiting_only, bool weights_only)
{
    double jobs = 0;
    uint64_t active = 0;
    bool soon = false;
    LIST_EACH (link, &chunk_state->requests) {
        const struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if ((!waiting_only || request->state == REQUEST_WAITING) &&
            (!weights_only || request->weights)) {
            jobs += request->consumer->jobs;
            active = MAX(active, request->vertices);
            soon |= request->soon;
        }
    }
    double mean_degree = (double)chunk_state->chunk->entries / (double)chunk_state->chunk->vertices;
    return soon && !waiting_only ? SOON_PRIORITY : jobs * (double)active * mean_degree;
}

double chunk_request_load_priority(const struct chunk_state *chunk_state)
{
    return priority(chunk_state, true, false);
}

double chunk_request_keep_priority(const struct chunk_state *chunk_state, enum chunk_part part)
{
    return priority(chunk_state, false, part == CHUNK_WEIGHTS);
}

bool chunk_request_can_wait(const struct chunk_state *chunk_state, bool unhindered)
{
    bool coming = false;
    LIST_EACH (link, &chunk_state->requests) {
        const struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->state == REQUEST_WAITING && !request->again) {
            return false;
        }
        /* A batch that waits for another rank may be waiting for this very scan on that rank. */
        bool hindered = !list_empty(&request->consumer->waiting) || request->consumer->exchanging;
        coming |= request->state == REQUEST_EXPECTED && request->again && !(unhindered && hindered);
    }
    return coming;
}

static bool is_outstanding(enum chunk_request_state state)
{
    return state >= REQUEST_WAITING && state <= REQUEST_RUNNING;
}

static bool is_pinning(enum chunk_request_state state)
{
    return state >= REQUEST_LOADING && state <= REQUEST_HELD;
}

/* The estimated seconds of work in all batches' outstanding requests for a chunk. */
static double workload(const struct chunk_state *chunk_state)
{
    double seconds = 0;
    LIST_EACH (link, &chunk_state->requests) {
        const struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        seconds +=
            is_outstanding(request->state) ? (double)request->edges * request->consumer->cost : 0;
    }
    return seconds;
}

static void change_pins(struct loader *loader, const struct chunk_request *request,
                        enum chunk_request_state state)
{
    /* A held chunk may serve steps with and without weights. */
    bool weights = request->weights || state == REQUEST_HELD || request->state == REQUEST_HELD;
    for (int part = CHUNK_LISTS; part <= (weights ? CHUNK_WEIGHTS : CHUNK_LISTS); part++) {
        (is_pinning(state) ? buffer_pin : buffer_unpin)(&loader->buffer,
                                                        &request->chunk_state->chunk->runs[part]);
    }
}

struct chunk_request *chunk_request_find_paid(const struct chunk_state *chunk_state,
                                              const struct engine_account *payer)
{
    LIST_EACH (link, &chunk_state->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        if (request->payer == payer) {
            return request;
        }
    }
    return NULL;
}

void chunk_request_drop_payer(struct chunk_request *request)
{
    struct engine_account *payer = request->payer;
    request->payer = NULL;
    struct chunk_request *heir =
        request->paid ? chunk_request_find_paid(request->chunk_state, payer) : NULL;
    if (heir) {
        heir->paid += request->paid;
    } else {
        payer->streaming -= request->paid;
    }
    request->paid = 0;
    account_release(payer);
}

void chunk_request_move(struct loader *loader, struct chunk_request *request,
                        enum chunk_request_state state)
{
    struct chunk_consumer *consumer = request->consumer;
    if (is_pinning(request->state) != is_pinning(state)) {
        change_pins(loader, request, state);
    }
    if (request->payer && !is_outstanding(state)) {
        chunk_request_drop_payer(request);
    }
    consumer->outstanding += (uint64_t)is_outstanding(state) - is_outstanding(request->state);
    if (request->state == REQUEST_NONE) {
        list_insert(&request->chunk_state->requests, &request->in_chunk);
        list_insert(&consumer->requests, &request->in_consumer);
    } else if (request->state == REQUEST_WAITING) {
        list_remove(&request->in_waiting);
    } else if (request->state == REQUEST_READY) {
        heap_remove(&consumer->ready, &request->node);
    }

    request->state = state;
    if (state == REQUEST_NONE) {
        list_remove(&request->in_chunk);
        list_remove(&request->in_consumer);
    } else if (state == REQUEST_WAITING) {
        list_insert(&consumer->waiting, &request->in_waiting);
    } else if (state == REQUEST_READY) {
        /* The heaviest chunk goes first, so that no core is left with a long one at the end. A
         * chunk that was just read goes before even that, because using it frees frames for the
         * next reads, while the other chunks can fill any gaps. */
        double key =
            workload(request->chunk_state) + (request->chunk_state->streamed ? STREAMED_BONUS : 0);
        heap_put(&consumer->ready, &request->node, key, request->chunk_state->chunk->first_page);
    }
}

/* Files are ordered by graph, then side, then offset. */
static uint64_t file_position(const struct chunk_state *chunk_state)
{
    return chunk_state->open_store->number << 32 |
           (uint64_t)(chunk_state - chunk_state->open_store->chunk_states);
}

void chunk_request_reprioritize(struct loader *loader, struct chunk_state *chunk_state)
{
    bool waiting = false;
    bool in_use = chunk_state->loading;
    LIST_EACH (link, &chunk_state->requests) {
        const struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_chunk);
        waiting |= request->state == REQUEST_WAITING;
        in_use |= (request->state == REQUEST_READY || request->state == REQUEST_RUNNING) &&
                  (request->payer || !accounts_are_contested(loader->accounts));
    }
    if (waiting && !chunk_state->loading) {
        double key = chunk_request_load_priority(chunk_state) *
                     (chunk_request_can_wait(chunk_state, false) ? DELAY_FACTOR : 1);
        heap_put(&loader_disk_of(loader, chunk_state)->waiting, &chunk_state->node,
                 loader->shared->config.file_order ? 0 : key, file_position(chunk_state));
    } else {
        heap_remove(&loader_disk_of(loader, chunk_state)->waiting, &chunk_state->node);
    }
    if (!in_use) {
        loader->streaming -= chunk_state->streamed;
        chunk_state->streamed = 0;
    }
    for (int part = 0; part < CHUNK_PARTS && !loader->shared->config.lru_eviction; part++) {
        buffer_prioritise(&loader->buffer, &chunk_state->chunk->runs[part],
                          chunk_request_keep_priority(chunk_state, (enum chunk_part)part));
    }
}

static bool is_whole(const struct run *run)
{
    return run->resident == run->page_count;
}

bool chunk_request_is_resident(const struct chunk_request *request)
{
    const struct page_set *needed = &request->consumer->needed;
    const struct chunk *chunk = request->chunk_state->chunk;
    if (is_whole(&chunk->runs[CHUNK_LISTS]) &&
        (!request->weights || is_whole(&chunk->runs[CHUNK_WEIGHTS]))) {
        return true;
    }
    uint64_t page = page_set_next_page(needed, chunk, chunk->first_page);
    while (page < chunk->end_page && chunk_has_page(needed->table, chunk, page, request->weights)) {
        page = page_set_next_page(needed, chunk, page + 1);
    }
    return page == chunk->end_page;
}

static struct chunk_request *claim(struct chunk_consumer *consumer, uint32_t index)
{
    struct chunk_request *request = &consumer->request_of[index];
    request->soon &= request->round == consumer->round;
    request->consumer = consumer;
    request->chunk_state = &consumer->open_store->chunk_states[index];
    request->round = consumer->round;
    request->again = consumer->step->again;
    request->weights = consumer->step->weights != EDGES_UNWEIGHTED;
    return request;
}

/* The list pages that a request needs, plus a proportional estimate of its weight pages. */
static uint64_t wanted_pages(const struct chunk_request *request)
{
    const struct run *runs = request->chunk_state->chunk->runs;
    uint64_t pages = chunk_request_need(request)->pages;
    return pages + (request->weights ? util_divide_up(pages * runs[CHUNK_WEIGHTS].page_count,
                                                      runs[CHUNK_LISTS].page_count)
                                     : 0);
}

/* A step's reads may yield to other batches' reads for twice as long as they would take at the
 * batch's fair share of the disk. A small step is therefore due at once, and a large one cannot
 * starve. */
static void set_due(struct loader *loader, struct chunk_consumer *consumer, uint64_t missing_pages)
{
    double share_weight = 0;
    LIST_EACH (link, &loader->consumers) {
        share_weight += CONTAINER_OF(link, struct chunk_consumer, link)->shares.weight;
    }
    consumer->due = loader->clock +
                    (uint64_t)(2 * (double)missing_pages * share_weight / consumer->shares.weight);
}

void chunk_request_post(struct loader *loader, struct chunk_consumer *consumer)
{
    const struct page_set *needed = &consumer->needed;
    uint32_t first_index = open_store_first_index(consumer->open_store, needed->table);
    uint64_t missing_pages = 0;
    for (uint32_t i = 0; i < needed->count; i++) {
        struct chunk_request *request = claim(consumer, first_index + needed->wanted[i]);
        request->vertices = chunk_request_need(request)->vertices;
        request->edges = chunk_request_need(request)->edges + request->vertices;
        bool resident = chunk_request_is_resident(request);
        /* Frames that count against another account's part of the window must be freed at that
         * account's pace, so this request may not pin them yet. */
        bool lent = loader->crowded && accounts_are_contested(loader->accounts) &&
                    request->chunk_state->streamed;
        chunk_request_move(loader, request,
                           resident && !loader->starved && !lent ? REQUEST_READY : REQUEST_WAITING);
        chunk_request_reprioritize(loader, request->chunk_state);

        missing_pages += request->state == REQUEST_WAITING ? wanted_pages(request) : 0;
        loader->shared->stats.bytes_wanted += wanted_pages(request) * PAGE_BYTES * consumer->jobs;
        loader->shared->stats.chunk_visits++;
        loader->shared->stats.buffer_hits += resident;
    }
    set_due(loader, consumer, missing_pages);
}

void chunk_request_hold(struct loader *loader, struct chunk_consumer *consumer, uint32_t index)
{
    struct chunk_request *request = claim(consumer, index);
    request->soon = true;
    chunk_request_move(loader, request, REQUEST_HELD);
    consumer->held[consumer->held_count++] = index;
    const struct run *runs = request->chunk_state->chunk->runs;
    request->whole_parts = is_whole(&runs[CHUNK_LISTS]) ? 1 + is_whole(&runs[CHUNK_WEIGHTS]) : 0;
    if (request->whole_parts > 0) {
        loader->shared->stats.chunk_visits++;
        loader->shared->stats.buffer_hits++;
    }
}

void chunk_request_expect(struct loader *loader, struct chunk_consumer *consumer, uint32_t index,
                          bool weights)
{
    bool known =
        consumer->request_of[index].state == REQUEST_EXPECTED && consumer->request_of[index].soon;
    struct chunk_request *request = claim(consumer, index);
    request->soon = true;
    request->again = false;
    request->weights = weights;
    if (!known) {
        chunk_request_move(loader, request, REQUEST_EXPECTED);
        chunk_request_reprioritize(loader, request->chunk_state);
    }
}

void chunk_request_release_held(struct loader *loader, struct chunk_consumer *consumer)
{
    while (consumer->held_count > 0) {
        struct chunk_request *request =
            &consumer->request_of[consumer->held[--consumer->held_count]];
        chunk_request_reprioritize(loader, request->chunk_state);
        chunk_request_move(loader, request, REQUEST_EXPECTED);
    }
}

static void drop(struct loader *loader, struct chunk_request *request)
{
    chunk_request_move(loader, request, REQUEST_NONE);
    chunk_request_reprioritize(loader, request->chunk_state);
}

void chunk_request_drop_stale(struct loader *loader, struct chunk_consumer *consumer)
{
    LIST_EACH (link, &consumer->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_consumer);
        if (request->round != consumer->round) {
            drop(loader, request);
        }
    }
}

void chunk_request_withdraw(struct loader *loader, struct chunk_consumer *consumer)
{
    LIST_EACH (link, &consumer->requests) {
        struct chunk_request *request = CONTAINER_OF(link, struct chunk_request, in_consumer);
        if (request->state != REQUEST_RUNNING) {
            drop(loader, request);
        }
    }
}
