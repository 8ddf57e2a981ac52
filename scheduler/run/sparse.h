/* Runs a visit to a few vertices on the batch's driver alone, straight from the pages that are in
 * the buffer. The engine's lock is not held. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Call it when a time slice begins, since the chunks of the last one are no longer held. */
void sparse_forget_views(struct worker *worker);
/* Pages that are missing go to the consumer's `needed`, and their vertices to `batch->missed`. */
void sparse_run(struct worker *worker, struct batch *batch);
/* Only adds the missing pages to `needed`. */
void sparse_find_missing(struct workers *workers, struct batch *batch);
/* Gives the vertices in `batch->missed` back to the program. */
void sparse_postpone(struct worker *worker, struct batch *batch);
