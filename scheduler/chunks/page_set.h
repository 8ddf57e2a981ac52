/* A page set names the pages and chunks that hold the lists of a step's active vertices. Pages on
 * other ranks are left out. A batch's driver fills the set without the engine's lock. Other threads
 * only read it, and only once the step is posted. */
#pragma once

#include "scheduler/program/frontier.h"
#include "storage/io/chunk.h"

struct chunk_need {
    uint64_t vertices;
    uint64_t edges; /* estimated from each page's mean degree */
    uint32_t pages;
};

struct page_set {
    const struct chunk_table *table;
    uint64_t *pages;           /* a bitmap; not filled in for a chunk that is wanted whole */
    struct chunk_need *chunks; /* by chunk */
    uint32_t *wanted;          /* the chunks that have a page in the set */
    uint32_t count;
};

/* Takes room for any table of up to so many pages and chunks. */
void page_set_lay_out(struct page_set *needed, uint64_t pages, uint64_t chunks,
                      struct arena *arena);
/* Empties the set, in time proportional to what it held. */
void page_set_reset(struct page_set *needed, const struct chunk_table *table);

/* Adds `vertices` active vertices on one page. */
void page_set_add(struct page_set *needed, uint64_t page, uint64_t vertices);
/* Fills an empty set with the pages of the active vertices. NULL stands for all vertices. */
void page_set_trace(struct page_set *needed, const struct frontier *active);
/* Widens the set to the whole of every partition that it touches. */
void page_set_widen(struct page_set *needed);

/* The first wanted page of a chunk from `page` on, or the chunk's end. */
static inline uint64_t page_set_next_page(const struct page_set *needed, const struct chunk *chunk,
                                          uint64_t page)
{
    bool whole =
        needed->chunks[chunk - needed->table->chunks].pages == chunk->end_page - chunk->first_page;
    return whole ? page : bitmap_next(needed->pages, page, chunk->end_page);
}
