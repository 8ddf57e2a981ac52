#include "scheduler/chunks/page_working_set.h"

#include "scheduler/chunks/chunk_request.h"
#include "scheduler/chunks/open_store.h"

#define MOST_PATIENCE 256U
#define LEAST_PATIENCE 2U

void page_working_set_lay_out(struct page_working_set *working_set, uint64_t pages,
                              struct arena *arena)
{
    working_set->used = arena_take(arena, pages, sizeof *working_set->used);
    working_set->near = arena_take(arena, pages, sizeof *working_set->near);
}

void page_working_set_count_step(struct chunk_consumer *consumer)
{
    struct page_working_set *working_set = &consumer->working_set;
    if (!working_set->table && working_set->used && consumer->needed.count > 0) {
        working_set->table = consumer->needed.table;
        working_set->patience = MOST_PATIENCE;
    }
    working_set->weights = consumer->step->weights != EDGES_UNWEIGHTED;
    working_set->step = MAX(working_set->step + 1, 1);
}

static bool needs_weights_of(const struct chunk_table *table, const struct chunk *chunk,
                             uint64_t page, uint32_t weight_page)
{
    struct page_range range = chunk_pages(table, chunk, CHUNK_WEIGHTS, page);
    return range.first <= weight_page && weight_page < range.end;
}

/* Whether a neighbouring list page in the working set shares this page of weights. */
static bool is_needed(const struct page_working_set *working_set, const struct chunk *chunk,
                      uint64_t page, uint32_t weight_page)
{
    for (uint64_t other = page + 1;
         other < chunk->end_page && needs_weights_of(working_set->table, chunk, other, weight_page);
         other++) {
        if (working_set->used[other]) {
            return true;
        }
    }
    for (uint64_t other = page; other > chunk->first_page &&
                                needs_weights_of(working_set->table, chunk, other - 1, weight_page);
         other--) {
        if (working_set->used[other - 1]) {
            return true;
        }
    }
    return false;
}

/* Drops a page from the buffer, unless another consumer has a request for its chunk. Returns false
 * if the chunk is pinned, so that the page must be dropped later. */
static bool leave(struct loader *loader, struct chunk_consumer *consumer,
                  struct chunk_state *chunk_state, uint64_t page)
{
    const struct page_working_set *working_set = &consumer->working_set;
    struct run *runs = chunk_state->chunk->runs;
    LIST_EACH (link, &chunk_state->requests) {
        if (CONTAINER_OF(link, struct chunk_request, in_chunk)->consumer != consumer) {
            return true;
        }
    }
    if (runs[CHUNK_LISTS].pins > 0 || runs[CHUNK_WEIGHTS].pins > 0) {
        return false;
    }
    buffer_drop_page(&loader->buffer, &runs[CHUNK_LISTS],
                     (uint32_t)(page - chunk_state->chunk->first_page));
    struct page_range range =
        chunk_pages(working_set->table, chunk_state->chunk, CHUNK_WEIGHTS, page);
    for (; range.first < range.end; range.first++) {
        if (!is_needed(working_set, chunk_state->chunk, page, range.first)) {
            buffer_drop_page(&loader->buffer, &runs[CHUNK_WEIGHTS], range.first);
        }
    }
    return true;
}

/* Adjusts the patience so that the working set leaves a quarter of the buffer for reads and for
 * other batches. */
static void adapt_patience(const struct loader *loader, struct page_working_set *working_set)
{
    uint64_t frames = working_set->near_count * (working_set->weights ? 2 : 1);
    if (frames > loader->buffer.capacity - loader->buffer.capacity / 4) {
        working_set->patience =
            MAX(working_set->patience - working_set->patience / 4 - 1, LEAST_PATIENCE);
    } else {
        working_set->patience = MIN(working_set->patience + 1, MOST_PATIENCE);
    }
}

void page_working_set_advance(struct loader *loader, struct chunk_consumer *consumer)
{
    struct page_working_set *working_set = &consumer->working_set;
    const struct chunk_table *table = working_set->table;
    if (!table) {
        return;
    }
    adapt_patience(loader, working_set);
    uint32_t first_index = open_store_first_index(consumer->open_store, table);
    uint64_t kept = 0;
    for (uint64_t i = 0; i < working_set->near_count; i++) {
        uint64_t page = working_set->near[i];
        uint32_t index = first_index + table->chunk_of[page];
        if (working_set->step - working_set->used[page] > working_set->patience &&
            (!loader->crowded ||
             leave(loader, consumer, &consumer->open_store->chunk_states[index], page))) {
            working_set->used[page] = 0;
            continue;
        }
        working_set->near[kept++] = page;
        if (consumer->request_of[index].round != consumer->round) {
            chunk_request_expect(loader, consumer, index, working_set->weights);
        }
    }
    working_set->near_count = kept;
}
