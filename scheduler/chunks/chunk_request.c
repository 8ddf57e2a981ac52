#include "scheduler/chunks/chunk_request.h"

#include "scheduler/accounts/account.h"
#include "scheduler/chunks/open_store.h"

/* Above any priority and any estimate of seconds, yet small enough that adding keeps the order. */
#define SOON_PRIORITY 1e18
#define STREAMED_BONUS 1e3
/* Puts a chunk behind all that cannot wait. */
#define DELAY_FACTOR 1e-18

static double priority(const struct slot *slot, bool waiting_only, bool weights_only)
{
    double jobs = 0;
    uint64_t active = 0;
    bool soon = false;
    LIST_EACH (link, &slot->wants) {
        const struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if ((!waiting_only || want->state == WANT_WAITING) && (!weights_only || want->weights)) {
            jobs += want->batch->jobs;
            active = MAX(active, want->vertices);
            soon |= want->soon;
        }
    }
    double mean_degree = (double)slot->chunk->entries / (double)slot->chunk->vertices;
    return soon && !waiting_only ? SOON_PRIORITY : jobs * (double)active * mean_degree;
}

double want_load_priority(const struct slot *slot)
{
    return priority(slot, true, false);
}

double want_keep_priority(const struct slot *slot, enum chunk_part part)
{
    return priority(slot, false, part == CHUNK_WEIGHTS);
}

bool want_can_wait(const struct slot *slot, bool unhindered)
{
    bool coming = false;
    LIST_EACH (link, &slot->wants) {
        const struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->state == WANT_WAITING && !want->again) {
            return false;
        }
        /* One that waits for another rank may be waiting for this very scan there. */
        bool hindered =
            !list_empty(&want->batch->waiting) || want->batch->state == BATCH_EXCHANGING;
        coming |= want->state == WANT_EXPECTED && want->again && !(unhindered && hindered);
    }
    return coming;
}

static bool is_outstanding(enum want_state state)
{
    return state >= WANT_WAITING && state <= WANT_RUNNING;
}

static bool is_pinning(enum want_state state)
{
    return state >= WANT_LOADING && state <= WANT_HELD;
}

/* The seconds of work that a chunk has in store, for all batches. */
static double workload(const struct slot *slot)
{
    double seconds = 0;
    LIST_EACH (link, &slot->wants) {
        const struct want *want = CONTAINER_OF(link, struct want, in_slot);
        seconds += is_outstanding(want->state) ? (double)want->edges * want->batch->cost : 0;
    }
    return seconds;
}

static void change_pins(struct engine *engine, const struct want *want, enum want_state state)
{
    /* A held chunk may serve steps with and without weights. */
    bool weights = want->weights || state == WANT_HELD || want->state == WANT_HELD;
    for (int part = CHUNK_LISTS; part <= (weights ? CHUNK_WEIGHTS : CHUNK_LISTS); part++) {
        (is_pinning(state) ? buffer_pin : buffer_unpin)(&engine->buffer,
                                                        &want->slot->chunk->runs[part]);
    }
}

struct want *want_find_paid(const struct slot *slot, const struct engine_account *payer)
{
    LIST_EACH (link, &slot->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_slot);
        if (want->payer == payer) {
            return want;
        }
    }
    return NULL;
}

void want_drop_payer(struct want *want)
{
    struct engine_account *payer = want->payer;
    want->payer = NULL;
    struct want *heir = want->paid ? want_find_paid(want->slot, payer) : NULL;
    if (heir) {
        heir->paid += want->paid;
    } else {
        payer->streaming -= want->paid;
    }
    want->paid = 0;
    account_release(payer);
}

void want_move(struct engine *engine, struct want *want, enum want_state state)
{
    struct batch *batch = want->batch;
    if (is_pinning(want->state) != is_pinning(state)) {
        change_pins(engine, want, state);
    }
    if (want->payer && !is_outstanding(state)) {
        want_drop_payer(want);
    }
    batch->outstanding += (uint64_t)is_outstanding(state) - is_outstanding(want->state);
    if (want->state == WANT_NONE) {
        list_insert(&want->slot->wants, &want->in_slot);
        list_insert(&batch->wants, &want->in_batch);
    } else if (want->state == WANT_WAITING) {
        list_remove(&want->in_waiting);
    } else if (want->state == WANT_READY) {
        heap_remove(&batch->ready, &want->node);
    }

    want->state = state;
    if (state == WANT_NONE) {
        list_remove(&want->in_slot);
        list_remove(&want->in_batch);
    } else if (state == WANT_WAITING) {
        list_insert(&batch->waiting, &want->in_waiting);
    } else if (state == WANT_READY) {
        /* Heaviest first, so that no core is left with a long chunk at the end. What was just read
         * goes before that: it frees frames for the next reads, and the rest can fill any gaps. */
        double key = workload(want->slot) + (want->slot->streamed ? STREAMED_BONUS : 0);
        heap_put(&batch->ready, &want->node, key, want->slot->chunk->first_page);
    }
}

/* Files are ordered by graph, then side, then offset. */
static uint64_t file_position(const struct slot *slot)
{
    return slot->site->number << 32 | (uint64_t)(slot - slot->site->slots);
}

void want_review(struct engine *engine, struct slot *slot)
{
    bool waiting = false;
    bool in_use = slot->loading;
    LIST_EACH (link, &slot->wants) {
        const struct want *want = CONTAINER_OF(link, struct want, in_slot);
        waiting |= want->state == WANT_WAITING;
        in_use |= (want->state == WANT_READY || want->state == WANT_RUNNING) &&
                  (want->payer || !account_contested(engine));
    }
    if (waiting && !slot->loading) {
        double key = want_load_priority(slot) * (want_can_wait(slot, false) ? DELAY_FACTOR : 1);
        heap_put(&core_disk(engine, slot)->waiting, &slot->node,
                 engine->config.file_order ? 0 : key, file_position(slot));
    } else {
        heap_remove(&core_disk(engine, slot)->waiting, &slot->node);
    }
    if (!in_use) {
        engine->streaming -= slot->streamed;
        slot->streamed = 0;
    }
    for (int part = 0; part < CHUNK_PARTS && !engine->config.lru_eviction; part++) {
        buffer_prioritise(&engine->buffer, &slot->chunk->runs[part],
                          want_keep_priority(slot, (enum chunk_part)part));
    }
}

static bool is_whole(const struct run *run)
{
    return run->resident == run->page_count;
}

bool want_is_resident(const struct want *want)
{
    const struct demand *demand = &want->batch->demand;
    const struct chunk *chunk = want->slot->chunk;
    if (is_whole(&chunk->runs[CHUNK_LISTS]) &&
        (!want->weights || is_whole(&chunk->runs[CHUNK_WEIGHTS]))) {
        return true;
    }
    uint64_t page = demand_next_page(demand, chunk, chunk->first_page);
    while (page < chunk->end_page && chunk_has_page(demand->table, chunk, page, want->weights)) {
        page = demand_next_page(demand, chunk, page + 1);
    }
    return page == chunk->end_page;
}

static struct want *claim(struct batch *batch, uint32_t slot)
{
    struct want *want = &batch->want_of[slot];
    want->soon &= want->round == batch->round;
    want->batch = batch;
    want->slot = &batch->site->slots[slot];
    want->round = batch->round;
    want->again = batch->step.again;
    want->weights = batch->step.weights != EDGES_UNWEIGHTED;
    return want;
}

/* List pages, and about their share of the weights. */
static uint64_t wanted_pages(const struct want *want)
{
    const struct run *runs = want->slot->chunk->runs;
    uint64_t pages = want_demand(want)->pages;
    return pages + (want->weights ? util_divide_up(pages * runs[CHUNK_WEIGHTS].page_count,
                                                   runs[CHUNK_LISTS].page_count)
                                  : 0);
}

/* A step's reads may yield to others' for twice as long as its fair share of the disk would take.
 * A small step is therefore due at once, and a large one cannot starve. */
static void set_due(struct engine *engine, struct batch *batch, uint64_t missing_pages)
{
    double shares = 0;
    LIST_EACH (link, &engine->batches) {
        shares += CONTAINER_OF(link, struct batch, link)->share;
    }
    batch->due = engine->clock + (uint64_t)(2 * (double)missing_pages * shares / batch->share);
}

void want_post(struct engine *engine, struct batch *batch)
{
    const struct demand *demand = &batch->demand;
    uint32_t first_slot = site_first_slot(batch->site, demand->table);
    uint64_t missing_pages = 0;
    for (uint32_t i = 0; i < demand->count; i++) {
        struct want *want = claim(batch, first_slot + demand->wanted[i]);
        want->vertices = want_demand(want)->vertices;
        want->edges = want_demand(want)->edges + want->vertices;
        bool resident = want_is_resident(want);
        /* Frames in another account's part of the window must come free at that one's pace. */
        bool lent = engine->crowded && account_contested(engine) && want->slot->streamed;
        want_move(engine, want, resident && !engine->starved && !lent ? WANT_READY : WANT_WAITING);
        want_review(engine, want->slot);

        missing_pages += want->state == WANT_WAITING ? wanted_pages(want) : 0;
        engine->stats.bytes_wanted += wanted_pages(want) * PAGE_BYTES * batch->jobs;
        engine->stats.chunk_visits++;
        engine->stats.buffer_hits += resident;
    }
    set_due(engine, batch, missing_pages);
}

void want_hold(struct engine *engine, struct batch *batch, uint32_t slot)
{
    struct want *want = claim(batch, slot);
    want->soon = true;
    want_move(engine, want, WANT_HELD);
    batch->held[batch->held_count++] = slot;
    const struct run *runs = want->slot->chunk->runs;
    want->whole_parts = is_whole(&runs[CHUNK_LISTS]) ? 1 + is_whole(&runs[CHUNK_WEIGHTS]) : 0;
    if (want->whole_parts > 0) {
        engine->stats.chunk_visits++;
        engine->stats.buffer_hits++;
    }
}

void want_expect(struct engine *engine, struct batch *batch, uint32_t slot, bool weights)
{
    bool known = batch->want_of[slot].state == WANT_EXPECTED && batch->want_of[slot].soon;
    struct want *want = claim(batch, slot);
    want->soon = true;
    want->again = false;
    want->weights = weights;
    if (!known) {
        want_move(engine, want, WANT_EXPECTED);
        want_review(engine, want->slot);
    }
}

void want_release_held(struct engine *engine, struct batch *batch)
{
    while (batch->held_count > 0) {
        struct want *want = &batch->want_of[batch->held[--batch->held_count]];
        want_review(engine, want->slot);
        want_move(engine, want, WANT_EXPECTED);
    }
}

static void drop(struct engine *engine, struct want *want)
{
    want_move(engine, want, WANT_NONE);
    want_review(engine, want->slot);
}

void want_drop_stale(struct engine *engine, struct batch *batch)
{
    LIST_EACH (link, &batch->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_batch);
        if (want->round != batch->round) {
            drop(engine, want);
        }
    }
}

void want_withdraw(struct engine *engine, struct batch *batch)
{
    LIST_EACH (link, &batch->wants) {
        struct want *want = CONTAINER_OF(link, struct want, in_batch);
        if (want->state != WANT_RUNNING) {
            drop(engine, want);
        }
    }
}
