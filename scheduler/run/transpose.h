/* Hides the compact layout from programs. That layout stores an edge at one end only, so a visit to
 * the other ends reads every page, and transposes the edges whose other end is active. Programs get
 * fragments of lists, mostly of one entry, and never an empty list. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Whether the batch's step visits lists that are not stored whole. */
static inline bool transpose_is_needed(const struct batch *batch)
{
    const struct graph_facts *graph = batch->context.graph;
    return graph->compact && (!graph->directed || batch->step.side == SIDE_IN);
}

/* Runs the step on the edges in the worker's block, which must be fully decoded. */
void transpose_visit(struct worker *worker, const struct batch *batch, const struct work *work);
