/* The vertex order for roads, meshes and paths, which gives neighbours nearby numbers by
 * breadth-first search. One thread calls it. */
#pragma once

#include "storage/import/order/numbering.h"

/* Sets `order` and `vertex_of` if the graph is of that kind, and leaves them alone if not. */
bool bfs_order_try(struct numbering *numbering, struct error *error);
