/* Reads the lists of one side directly, without the engine, a block at a time, and checks each
 * page's structure. For a compact graph it gives only the stored entries. The calls block. */
#pragma once

#include "base/cpu.h"
#include "storage/format/edges.h"
#include "storage/graph/graph.h"

/* One thread at a time may use a struct lists. The graph must outlive it. */
struct lists;

uint64_t lists_memory(void);
struct lists *lists_open(const struct graph *graph, enum side side, enum simd_level simd,
                         struct error *error);
/* Accepts NULL. */
void lists_close(struct lists *lists);
/* Returns the block that holds the side's entry number `entry`, and sets `*first_entry` to the
 * number of the block's first entry. The block is valid until the next call. Weights, if the graph
 * has any, are in edges->weight.real. */
const struct edges *lists_read(struct lists *lists, uint64_t entry, uint64_t *first_entry,
                               struct error *error);

/* The position of an entry in the store, or the position at which it would be inserted. */
struct lists_spot {
    uint64_t page;
    uint32_t place; /* within the owner's list on that page */
    bool found;
};

/* Looks an edge up in the store. The version's overlay is ignored. */
bool lists_probe(struct lists *lists, vertex_t owner, vertex_t neighbor, struct lists_spot *spot,
                 struct error *error);

/* Called for each block in turn. To stop the scan, fill `error` and return false. */
typedef bool lists_visit_fn(void *context, const struct edges *edges, struct error *error);

bool lists_scan(const struct graph *graph, enum side side, enum simd_level simd,
                lists_visit_fn *visit, void *context, struct error *error);
