/* The vertex order that suits an in-memory peer best, in place of a generated graph's shuffled ids:
 * falling degree for the Kronecker and uniform graphs, and BFS order for the others. A graph from a
 * file keeps the order of its ids. Any thread. */
#pragma once

#include "bench/dataset.h"

/* Returns each vertex's place in that order, or NULL. The caller frees it with memory_free. It is
 * kept in the dataset's folder. */
uint32_t *order_places(const struct dataset *dataset, struct error *error);
