/* The chunk table of one side of a graph. It cuts the partitions into chunks, which are ranges of
 * pages sized to fit the CPU cache. The table is derived from the directory, which must outlive it.
 * The runs are guarded as buffer.h says; everything else is immutable. */
#pragma once

#include "storage/graph/store.h"
#include "storage/io/buffer.h"

enum chunk_part {
    CHUNK_LISTS,
    CHUNK_WEIGHTS,
    CHUNK_PARTS,
};

struct chunk {
    const struct partition *partition;
    uint64_t first_page;
    uint64_t end_page;
    uint64_t weight_origin; /* entry e's weight is at e * weight_size - this, in the run */
    uint64_t vertices;
    uint64_t entries;
    bool elsewhere; /* held by another MPI rank; set by the table's user */
    /* A weight page that two chunks share is in the runs of both, so neither chunk waits for the
     * other. */
    struct run runs[CHUNK_PARTS];
};

struct chunk_limits {
    uint32_t list_pages;
    uint32_t total_pages; /* including weights; a chunk of one list page may exceed it */
};

struct chunk_table {
    const struct directory *directory;
    unsigned weight_size;
    uint32_t count;
    struct chunk *chunks;
    uint32_t *chunk_of; /* indexed by page */
    uint64_t mapped;
};

/* Sizes chunks by GraphSO's rule: the chunks that all threads are working on, and the vertex state
 * that they touch, must fit in the CPU cache together. A non-zero `chunk_size` overrides the rule.
 * In either case `buffer_size` limits the size. */
struct chunk_limits chunk_choose_limits(const struct store *store, uint64_t chunk_size,
                                        uint64_t cache_size, unsigned threads,
                                        uint64_t buffer_size);

/* Upper bounds on a table's chunks and on its memory, computed without building the table. */
uint64_t chunk_count_bound(const struct store *store, enum side side, struct chunk_limits limits);
uint64_t chunk_table_memory(const struct store *store, enum side side, struct chunk_limits limits);

bool chunk_table_build(struct chunk_table *table, const struct store *store, enum side side,
                       struct chunk_limits limits, struct error *error);
/* No run may be resident. Accepts a zeroed table. */
void chunk_table_free(struct chunk_table *table);

/* Returns the offset of a list page's weights, in payload bytes from the start of its chunk's
 * weight run. */
static inline uint64_t chunk_weight_offset(const struct chunk_table *table,
                                           const struct chunk *chunk, uint64_t page)
{
    return table->directory->pages[page].first_entry * table->weight_size - chunk->weight_origin;
}

struct page_range {
    uint32_t first;
    uint32_t end;
};

/* Returns the pages of the chunk's run `part` that the list page `page` needs. */
static inline struct page_range chunk_pages(const struct chunk_table *table,
                                            const struct chunk *chunk, enum chunk_part part,
                                            uint64_t page)
{
    if (part == CHUNK_LISTS) {
        uint32_t place = (uint32_t)(page - chunk->first_page);
        return (struct page_range){place, place + 1};
    }
    uint64_t first = chunk_weight_offset(table, chunk, page);
    uint64_t end = chunk_weight_offset(table, chunk, page + 1);
    return first == end ? (struct page_range){0, 0}
                        : (struct page_range){(uint32_t)(first / PAGE_PAYLOAD),
                                              (uint32_t)util_divide_up(end, PAGE_PAYLOAD)};
}

/* Whether a list page is in the buffer, together with its weights if `weights` is set. */
static inline bool chunk_has_page(const struct chunk_table *table, const struct chunk *chunk,
                                  uint64_t page, bool weights)
{
    bool resident = buffer_frame(&chunk->runs[CHUNK_LISTS], page - chunk->first_page);
    if (weights) {
        struct page_range range = chunk_pages(table, chunk, CHUNK_WEIGHTS, page);
        for (; resident && range.first < range.end; range.first++) {
            resident = buffer_frame(&chunk->runs[CHUNK_WEIGHTS], range.first);
        }
    }
    return resident;
}
