/* The pages that a search on a road or mesh is passing through. Its front touches a few pages of
 * nearly every chunk, so evicting whole chunks would throw the front away. The trail knows which
 * pages the search has left behind, and in a crowded buffer gives those back one by one.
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

/* A sparse step on the trail's table wants a list of this page. */
ALWAYS_INLINE void page_working_set_touch(struct page_working_set *working_set, uint64_t page)
{
    if (UNLIKELY(!working_set->used[page])) {
        working_set->near[working_set->near_count++] = page;
    }
    working_set->used[page] = working_set->step;
}

/* Follows each sparse step, while the batch's demand holds the pages that it missed. */
void page_working_set_count_step(struct chunk_consumer *consumer);
/* Ends a time slice: gives pages back, and has the buffer keep the others. The lock is held. */
void page_working_set_advance(struct loader *loader, struct chunk_consumer *consumer);
