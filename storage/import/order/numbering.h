/* Chooses the vertices' numbers: by bfs_order.h or id_order.h if the graph suits one of them, and
 * otherwise by falling degree. The choice never depends on threads or on the order in which the
 * edges were read. It depends on memory only if the arrays for the BFS order do not fit. One thread
 * calls it. */
#pragma once

#include "storage/import/sort/edge_file.h"

struct numbering {
    /* Set by the caller. */
    struct workspace *space;
    struct edge_file *edge_file; /* its ends are id indexes */
    uint64_t vertices;
    const uint32_t *degrees; /* by id index */

    enum vertex_order order;
    vertex_t *vertex_of; /* by id index, in the workspace's memory */
};

bool numbering_choose(struct numbering *numbering, struct error *error);
