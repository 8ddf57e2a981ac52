/* The set of vertices that a batch removes, by their id indexes in the graph. One thread. */
#pragma once

#include "base/bitmap.h"
#include "storage/import/support/workspace.h"
#include "storage/update/update.h"

/* Start from {0}, which is the empty set. */
struct removed_vertices {
    uint64_t count;
    uint64_t absent;   /* listed ids that the graph lacks */
    uint64_t edges;    /* edges removed with the vertices; the rewrite counts them */
    uint64_t *bits;    /* in the workspace's memory; NULL while the set is empty */
    id_index_t *below; /* for each word of `bits`, how many bits the earlier words have set */
};

/* Reads options->removed_vertices. An id that is listed twice counts once. */
bool removed_read(struct removed_vertices *removed, struct workspace *space,
                  const struct update_options *options, struct error *error);
/* Frees the set, and keeps the counts. */
void removed_free(struct removed_vertices *removed, struct workspace *space);

static inline bool removed_has(const struct removed_vertices *removed, uint64_t id_index)
{
    return removed->bits && bitmap_test(removed->bits, id_index);
}

/* How many of the removed vertices have a lower id index. */
static inline id_index_t removed_below(const struct removed_vertices *removed, id_index_t id_index)
{
    return removed->bits ? removed->below[id_index / 64] +
                               (id_index_t)bitmap_count(removed->bits, id_index & ~63U, id_index)
                         : 0;
}
