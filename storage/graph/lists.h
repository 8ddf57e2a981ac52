/* Reads a side's lists without the engine, a block at a time, and checks each page's structure. Of
 * a compact graph it gives only what is stored. It blocks. */
#pragma once

#include "base/cpu.h"
#include "storage/format/edges.h"
#include "storage/graph/graph.h"

/* For one thread at a time. The graph must outlive it. */
struct lists;

uint64_t lists_memory(void);
struct lists *lists_open(const struct graph *graph, enum side side, enum simd_level simd,
                         struct error *error);
/* Accepts NULL. */
void lists_close(struct lists *lists);
/* The block that holds one of the side's entries, until the next call. Weights, if the graph has
 * any, are in edges->weight.real. `*first_entry` is the block's first. */
const struct edges *lists_read(struct lists *lists, uint64_t entry, uint64_t *first_entry,
                               struct error *error);

/* Where an entry is in the store, or where it would go. */
struct lists_spot {
    uint64_t page;
    uint32_t place; /* within the owner's list on that page */
    bool found;
};

/* It ignores the version's changes. */
bool lists_probe(struct lists *lists, vertex_t owner, vertex_t neighbor, struct lists_spot *spot,
                 struct error *error);

/* Gets each block in turn. Returning false, with `error` filled, stops the scan. */
typedef bool lists_visit_fn(void *context, const struct edges *edges, struct error *error);

bool lists_scan(const struct graph *graph, enum side side, enum simd_level simd,
                lists_visit_fn *visit, void *context, struct error *error);
