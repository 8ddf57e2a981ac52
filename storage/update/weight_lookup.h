/* Looks up the weights of a version's entries. It keeps the block that it read last, so it is
 * quickest when the entries sought rise. One thread. */
#pragma once

#include "storage/graph/lists.h"

/* Start from {graph, side}. Once used, it holds lists_memory() until weights_close. */
struct weights {
    const struct graph *graph;
    enum side side;
    struct lists *lists;
    const struct edges *block; /* NULL if none has been read */
};

/* The version must have the entry, on the `page` that lists_probe gives. */
bool weights_find(struct weights *weights, uint64_t page, vertex_t owner, vertex_t neighbor,
                  double *weight, struct error *error);
void weights_close(struct weights *weights);
