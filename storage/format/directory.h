/* The page directory of one side of a graph: which lists are on which page of which partition.
 * Immutable once read, so any thread may use it. Pages are numbered through all partitions. */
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

/* A list that runs over several pages, with a piece on each. Its pieces have consecutive numbers,
 * up to the next split's first. */
struct split {
    vertex_t vertex;
    uint64_t first_piece;
};

struct directory {
    uint64_t vertices;
    uint64_t page_count;
    uint64_t partition_count;
    uint64_t split_count;
    struct page_entry *pages; /* and one more, past the end */
    struct partition *partitions;
    struct split *splits; /* and one more */
    uint64_t *jumps;      /* the first page of every 128th vertex, and the last page */
};

/* The most that directory_read allocates. */
uint64_t directory_memory(const struct manifest *manifest, enum side side);
/* Blocks. `folder` must outlive the directory. Free it after a failure too. */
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

/* Whether the list of `vertex`, which is on `page`, goes on in the next page. */
static inline bool directory_continues(const struct page_entry *page, vertex_t vertex)
{
    return page[1].first_vertex == vertex;
}

/* The page on which the list of `vertex` begins. For one that a later version added, the last. */
static inline uint64_t directory_find(const struct directory *directory, vertex_t vertex)
{
    vertex = (vertex_t)MIN(vertex, directory->vertices - 1);
    uint64_t low = directory->jumps[vertex >> DIRECTORY_JUMP_SHIFT];
    uint64_t high = directory->jumps[(vertex >> DIRECTORY_JUMP_SHIFT) + 1];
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
