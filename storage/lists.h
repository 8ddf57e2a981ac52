/* Reads a side's lists from first to last without the engine, a page at a time, and checks
 * each page's structure. It blocks. */
#pragma once

#include "base/cpu.h"
#include "storage/edges.h"
#include "storage/graph.h"

/* Gets one page's lists, with their weights in edges->weight.real if the graph has any. Returning
 * false, with `error` filled, stops the scan. */
typedef bool lists_visit_fn(void *context, const struct edges *edges, struct error *error);

bool lists_scan(const struct graph *graph, enum side side, enum simd_level simd,
                lists_visit_fn *visit, void *context, struct error *error);
