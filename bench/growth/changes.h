/* Seeded batches of changes to a graph, and the edge list that they lead to. Half of a batch
 * removes edges of the original, drawn uniformly. The rest joins the ends of such edges at random,
 * so hubs get their share of both removals and additions. No vertex loses its last edge, so a plain
 * edge list can name them all. */
#pragma once

#include "bench/reference/csr.h"

struct change;

/* Start from {csr, seed}, and free it with changes_free. */
struct changes {
    const struct csr *csr;
    uint64_t random;
    struct change *all;
    size_t count;
};

/* Draws the next batch, and writes its two files. */
bool changes_draw(struct changes *changes, size_t count, const char *additions,
                  const char *removals, struct error *error);
/* Writes the graph as all the batches leave it. No more may be drawn. */
bool changes_write_graph(struct changes *changes, const char *path, struct error *error);
void changes_free(struct changes *changes);
