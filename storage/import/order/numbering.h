/* Chooses the vertices' numbers. The choice depends on the edges alone, never on the order in which
 * they were read or on threads; on memory only where the traversal's tables do not fit. */
#pragma once

#include "storage/import/sort/edge_file.h"

struct numbering {
    /* Set by the caller. */
    struct workspace *space;
    struct edge_file *edge_file; /* ranked */
    uint64_t vertices;
    const uint32_t *degrees; /* by rank */

    enum vertex_order order;
    vertex_t *vertex_of; /* by rank, in the workspace's memory */
};

bool numbering_choose(struct numbering *numbering, struct error *error);
