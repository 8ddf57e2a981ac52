/* The external sort of the edges. Every edge makes two adjacency-list entries, one owned by each
 * end. bucket_sort_scatter writes the entries to buckets in a scratch file. A bucket covers a range
 * of owners, and the degrees give its exact size and place. bucket_sort_merge then sorts each
 * bucket in memory, and merges duplicate edges. One thread calls these, and they start their own
 * workers.
 *
 * An entry's key is the number of its list within the bucket, and then its neighbour. A bucket has
 * the out-lists of its vertices first and then, in a directed graph, their in-lists. */
#pragma once

#include "storage/import/sort/edge_file.h"
#include "storage/import/sort/entries.h"

/* So many entries can be sorted within the CPU's caches. Buckets get this size unless that would
 * make too many. */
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

/* `degrees` and `vertex_of` are indexed by id index. If `vertex_of` is NULL, id indexes serve as
 * vertex numbers. Follow with bucket_sort_close, also after a failure. */
bool bucket_sort_scatter(struct bucket_sort *sort, struct edge_file *edge_file,
                         const uint32_t *degrees, const vertex_t *vertex_of, struct error *error);
/* Merges duplicate entries by `rule`, and gives `output` weights of `type`, which must be able to
 * hold them all. Under IMPORT_REFUSE the weight is how often the edge was given. It may be called
 * again. */
bool bucket_sort_merge(const struct bucket_sort *sort, enum import_duplicates rule,
                       enum weight_type type, bucket_sort_output *output, void *context,
                       struct error *error);
void bucket_sort_close(struct bucket_sort *sort);

/* The largest key that a bucket can hold. */
static inline uint64_t bucket_sort_last_key(const struct bucket_sort *sort,
                                            const struct bucket *bucket)
{
    return ((uint64_t)bucket->span << sort->directed << sort->neighbor_bits) - 1;
}
