/* Run-ahead, after RASP. A search on a road takes thousands of small steps, and on a cold buffer
 * nearly each would stop for a few pages while the disk idles in between. So reads go out from the
 * middle of a time slice, and the search goes on beside them:
 *
 *   - A step that can postpone vertices hands back those whose lists are missing. Later steps go
 *     ahead without them until their pages are in.
 *   - Any other step first looks through its queue for missing pages, and does the rest of its work
 *     while they are read.
 *
 * Either way, no page is read that the search does not use. It belongs to the batch's driver. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Runs a sparse step, and leaves in the batch's demand the pages that it must wait for. The lock is
 * not held. */
void prefetch_run_step(struct worker *worker, struct batch *batch);
