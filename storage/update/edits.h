/* Works out the next overlay's change records for one side of the store, from the current overlay
 * and a batch. One thread. */
#pragma once

#include "storage/format/format.h"
#include "storage/update/batch.h"

/* What the batch does to the graph's edges, each counted once. */
struct edits_counts {
    uint64_t added;
    uint64_t replaced;
    uint64_t removed;
    int64_t self_loops;
    bool touched_lightest;
};

struct edits {
    /* Set by the caller. */
    struct update_batch *batch;
    enum side side;
    const vertex_t
        *renumbering; /* the next version's number for each vertex that the store lacks */
    struct change_record *records; /* with room for edits_bound */

    uint64_t count;
    uint64_t most_added; /* the most entries added to one list */
    bool fits;           /* no list gains more than PATCH_MAX_ADDED entries in one page */
    struct edits_counts counts;
};

/* The most records that edits_make can need. */
uint64_t edits_bound(const struct update_batch *batch, enum side side);
/* Fills in `records`, in the order in which the overlay's file stores them. */
bool edits_make(struct edits *edits, struct error *error);
/* The next version's number for a vertex of the batch. */
vertex_t edits_renumber(const struct edits *edits, vertex_t vertex);
