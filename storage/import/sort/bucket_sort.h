/* The external sort. Every edge makes two list entries, one for each end. bucket_sort_scatter
 * writes them to piles in a scratch file, each for a range of owners, placed exactly by the known
 * degrees. bucket_sort_merge sorts one pile after another in memory, and merges repeats.
 *
 * An entry's key is its list within the pile, then its neighbour. The lists are the out-lists of
 * the pile's vertices, followed, in a directed graph, by their in-lists. */
#pragma once

#include "storage/import/sort/edge_file.h"
#include "storage/import/sort/entries.h"

/* Entries that sort within the CPU's caches; piles are made this large while they stay few. */
#define BUCKET_IDEAL_SIZE ((uint64_t)1 << 18)

struct bucket {
    vertex_t first;
    vertex_t span;
    uint64_t start; /* in the file, in entries */
    uint64_t size;
    _Atomic uint64_t filled;
};

struct bucket_sort {
    /* Set by the caller. */
    struct workspace *space;
    uint64_t vertices;
    bool directed;
    enum weight_type weight_type; /* WEIGHT_NONE drops the weights */

    int fd;
    struct entry_shape shape;
    unsigned neighbor_bits;
    uint64_t entries;
    size_t count;
    struct bucket *buckets;
};

/* Takes sorted entries, with the contract of writer_add_edges. Calls come from several threads, one
 * at a time. */
typedef bool bucket_sort_output(void *context, enum side side, const vertex_t *owners,
                                const vertex_t *neighbors, const void *weights, size_t count,
                                struct error *error);

/* `degrees` and `vertex_of` go by rank; without `vertex_of`, ranks serve as numbers. Follow with
 * bucket_sort_close, also after a failure. */
bool bucket_sort_scatter(struct bucket_sort *sort, struct edge_file *edge_file,
                         const uint32_t *degrees, const vertex_t *vertex_of, struct error *error);
/* Repeats become one entry by `rule`, and `output` gets weights of `type`, which holds them all.
 * Under IMPORT_REFUSE the weight is how often the edge was given. It may be called again. */
bool bucket_sort_merge(const struct bucket_sort *sort, enum import_duplicates rule,
                       enum weight_type type, bucket_sort_output *output, void *context,
                       struct error *error);
void bucket_sort_close(struct bucket_sort *sort);

/* The largest key that a pile can hold. */
static inline uint64_t bucket_sort_last_key(const struct bucket_sort *sort,
                                            const struct bucket *bucket)
{
    return ((uint64_t)bucket->span << sort->directed << sort->neighbor_bits) - 1;
}
