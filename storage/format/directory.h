/* The page directory of one side of a graph. It says which lists are on which page of which
 * partition. Pages are numbered consecutively across all partitions. A directory is immutable once
 * read, so any thread may use it. */
#pragma once

#include "base/error.h"
#include "storage/format/page.h"

#define DIRECTORY_JUMP_SHIFT 7U

struct page_entry {
    uint64_t first_entry;
    uint64_t first_piece; /* the number of the first piece of a split list on or after this page */
    vertex_t first_vertex;
    uint16_t lists;
    uint8_t flags;
};

struct partition {
    struct page_file lists;
    struct page_file weights;
    uint64_t first_page;
    uint64_t end_page;
    unsigned rank;
};

/* A list that spans several pages, with one piece on each. Its pieces are numbered consecutively,
 * from first_piece up to the next split's first_piece. */
struct split {
    vertex_t vertex;
    uint64_t first_piece;
};

struct directory {
    uint64_t vertices;
    uint64_t page_count;
    uint64_t partition_count;
    uint64_t split_count;
    struct page_entry *pages; /* ends with a sentinel */
    struct partition *partitions;
    struct split *splits; /* ends with a sentinel */
    /* For each group of 128 vertices: 128 times the page on which it begins, plus the number of its
     * vertices that lie beyond that page. The last entry has the last page. */
    uint64_t *jumps;
};

/* An upper bound on the memory that directory_read allocates. */
uint64_t directory_memory(const struct manifest *manifest, enum side side);
/* Blocks on the disk. `folder` must outlive the directory. Call directory_free even after a
 * failure. */
bool directory_read(struct directory *directory, const char *folder,
                    const struct manifest *manifest, enum side side, struct error *error);
void directory_free(struct directory *directory);

static inline uint64_t directory_total(const struct directory *directory)
{
    return directory->pages[directory->page_count].first_entry;
}

static inline uint64_t directory_end_vertex(const struct page_entry *page)
{
    return (uint64_t)page->first_vertex + page->lists;
}

static inline uint64_t directory_entries(const struct page_entry *page)
{
    return page[1].first_entry - page->first_entry;
}

/* Whether the list of `vertex`, which is on `page`, continues on the next page. */
static inline bool directory_continues(const struct page_entry *page, vertex_t vertex)
{
    return page[1].first_vertex == vertex;
}

/* What directory_find returns, in a few instructions, unless lists are so long that the vertex's
 * group spans more than two pages. The caller must check. */
static inline uint64_t directory_guess(const struct directory *directory, vertex_t vertex)
{
    uint64_t jump = directory->jumps[MIN(vertex, directory->vertices) >> DIRECTORY_JUMP_SHIFT];
    return (jump + vertex % (1U << DIRECTORY_JUMP_SHIFT)) >> DIRECTORY_JUMP_SHIFT;
}

/* Returns the page on which the list of `vertex` begins. A vertex that an overlay added gets the
 * last page. */
static inline uint64_t directory_find(const struct directory *directory, vertex_t vertex)
{
    if (UNLIKELY(vertex >= directory->vertices)) {
        return directory->page_count - 1;
    }
    const uint64_t *jump = &directory->jumps[vertex >> DIRECTORY_JUMP_SHIFT];
    uint64_t low = jump[0] >> DIRECTORY_JUMP_SHIFT;
    uint64_t high = jump[1] >> DIRECTORY_JUMP_SHIFT;
    while (high - low > 1) {
        uint64_t middle = (low + high) / 2;
        if (directory_end_vertex(&directory->pages[middle]) > vertex) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low + (directory_end_vertex(&directory->pages[low]) <= vertex);
}
