/* The working set of a search on a road network or mesh: the pages that it is passing through. Its
 * frontier touches a few pages of nearly every chunk, so evicting whole chunks would evict the
 * frontier too. The working set tracks which pages the search has left behind, and drops those one
 * by one when the buffer is crowded.
 *
 * It belongs to the batch's driver. */
#pragma once

#include "scheduler/chunks/page_set.h"

struct chunk_consumer;
struct loader;

struct page_working_set {
    const struct chunk_table *table; /* NULL until the search has missed a page */
    bool weights;
    uint32_t step;     /* from 1 */
    uint32_t patience; /* steps after which an unused page is left behind */
    uint32_t *used;    /* by page: the step that last wanted it, or 0. NULL on other graphs. */
    uint64_t *near;    /* the pages for which that is not 0 */
    uint64_t near_count;
};

void page_working_set_lay_out(struct page_working_set *working_set, uint64_t pages,
                              struct arena *arena);

/* Records that a sparse step on the working set's table needs a list of this page. */
ALWAYS_INLINE void page_working_set_touch(struct page_working_set *working_set, uint64_t page)
{
    if (UNLIKELY(!working_set->used[page])) {
        working_set->near[working_set->near_count++] = page;
    }
    working_set->used[page] = working_set->step;
}

/* Call it after each sparse step, while the consumer's `needed` holds the pages that the step
 * missed. */
void page_working_set_count_step(struct chunk_consumer *consumer);
/* Ends a time slice: drops the pages that were left behind, and has the buffer keep the chunks of
 * the others. The engine's lock is held. */
void page_working_set_advance(struct loader *loader, struct chunk_consumer *consumer);
