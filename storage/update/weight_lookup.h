/* Looks up the weights of a version's entries. It caches the block that it read last, so it is
 * fastest when entries are sought in rising order. One thread. */
#pragma once

#include "storage/graph/lists.h"

/* Start from {graph, side}. Once used, it holds lists_memory() until weight_lookup_close. */
struct weight_lookup {
    const struct graph *graph;
    enum side side;
    struct lists *lists;
    const struct edges *block; /* NULL if none has been read */
};

/* The version must have the entry, on the `page` that lists_probe gives. */
bool weight_lookup_find(struct weight_lookup *lookup, uint64_t page, vertex_t owner,
                        vertex_t neighbor, double *weight, struct error *error);
void weight_lookup_close(struct weight_lookup *lookup);
