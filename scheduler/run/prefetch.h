/* Prefetching for sparse steps, after RASP's run-ahead. A search on a road network takes thousands
 * of small steps. On a cold buffer nearly every step would stop for a few pages, and the disk would
 * idle in between. So reads are started in the middle of a time slice, and the search continues
 * while they run:
 *
 *   - A step that can postpone vertices hands back those whose lists are missing. Later steps run
 *     without those vertices until their pages are resident.
 *   - Any other step first looks through its frontier for missing pages, and does the rest of its
 *     work while they are read.
 *
 * Either way, no page is read that the search does not use. Only the batch's driver calls this. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Runs a sparse step, and leaves in the consumer's `needed` the pages that the step must wait for.
 * The engine's lock is not held. */
void prefetch_run_step(struct worker *worker, struct batch *batch);
