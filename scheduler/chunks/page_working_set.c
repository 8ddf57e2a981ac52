#include "scheduler/chunks/page_working_set.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/open_store.h"

#define MOST_PATIENCE 256U
#define LEAST_PATIENCE 2U

void trail_lay_out(struct trail *trail, uint64_t pages, struct arena *arena)
{
    trail->used = arena_take(arena, pages, sizeof *trail->used);
    trail->near = arena_take(arena, pages, sizeof *trail->near);
}

void trail_count_step(struct batch *batch)
{
    struct trail *trail = &batch->trail;
    if (!trail->table && trail->used && batch->demand.count > 0) {
        trail->table = batch->demand.table;
        trail->patience = MOST_PATIENCE;
    }
    trail->weights = batch->step.weights != EDGES_UNWEIGHTED;
    trail->step = MAX(trail->step + 1, 1);
}

static bool needs_weights_of(const struct chunk_table *table, const struct chunk *chunk,
                             uint64_t page, uint32_t weight_page)
{
    struct page_range range = chunk_pages(table, chunk, CHUNK_WEIGHTS, page);
    return range.first <= weight_page && weight_page < range.end;
}

/* Neighbouring list pages share pages of weights. */
static bool is_needed(const struct trail *trail, const struct chunk *chunk, uint64_t page,
                      uint32_t weight_page)
{
    for (uint64_t other = page + 1;
         other < chunk->end_page && needs_weights_of(trail->table, chunk, other, weight_page);
         other++) {
        if (trail->used[other]) {
            return true;
        }
    }
    for (uint64_t other = page;
         other > chunk->first_page && needs_weights_of(trail->table, chunk, other - 1, weight_page);
         other--) {
        if (trail->used[other - 1]) {
            return true;
        }
    }
    return false;
}

/* Returns false if a pin is in the way. A chunk that others want is left to them. */
static bool leave(struct engine *engine, struct batch *batch, struct slot *slot, uint64_t page)
{
    const struct trail *trail = &batch->trail;
    struct run *runs = slot->chunk->runs;
    LIST_EACH (link, &slot->wants) {
        if (CONTAINER_OF(link, struct want, in_slot)->batch != batch) {
            return true;
        }
    }
    if (runs[CHUNK_LISTS].pins > 0 || runs[CHUNK_WEIGHTS].pins > 0) {
        return false;
    }
    buffer_drop_page(&engine->buffer, &runs[CHUNK_LISTS],
                     (uint32_t)(page - slot->chunk->first_page));
    struct page_range range = chunk_pages(trail->table, slot->chunk, CHUNK_WEIGHTS, page);
    for (; range.first < range.end; range.first++) {
        if (!is_needed(trail, slot->chunk, page, range.first)) {
            buffer_drop_page(&engine->buffer, &runs[CHUNK_WEIGHTS], range.first);
        }
    }
    return true;
}

/* The pages that the search is near leave a quarter of the buffer for reads, and for others. */
static void adapt_patience(const struct engine *engine, struct trail *trail)
{
    uint64_t frames = trail->near_count * (trail->weights ? 2 : 1);
    if (frames > engine->buffer.capacity - engine->buffer.capacity / 4) {
        trail->patience = MAX(trail->patience - trail->patience / 4 - 1, LEAST_PATIENCE);
    } else {
        trail->patience = MIN(trail->patience + 1, MOST_PATIENCE);
    }
}

void trail_advance(struct engine *engine, struct batch *batch)
{
    struct trail *trail = &batch->trail;
    const struct chunk_table *table = trail->table;
    if (!table) {
        return;
    }
    adapt_patience(engine, trail);
    uint32_t first_slot = site_first_slot(batch->site, table);
    uint64_t kept = 0;
    for (uint64_t i = 0; i < trail->near_count; i++) {
        uint64_t page = trail->near[i];
        uint32_t index = first_slot + table->chunk_of[page];
        if (trail->step - trail->used[page] > trail->patience &&
            (!engine->crowded || leave(engine, batch, &batch->site->slots[index], page))) {
            trail->used[page] = 0;
            continue;
        }
        trail->near[kept++] = page;
        if (batch->want_of[index].round != batch->round) {
            want_expect(engine, batch, index, trail->weights);
        }
    }
    trail->near_count = kept;
}
