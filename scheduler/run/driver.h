/* Takes a batch from one step to the next. The worker that does so is the batch's driver, and a
 * batch has at most one at a time. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Asks the program for steps and runs the small ones itself. It returns when a step is large enough
 * to open to all workers, when the time slice is over, or when the batch has ended and been freed.
 * The engine's lock is held on entry and on return, but not in between. */
void driver_run(struct worker *worker, struct batch *batch);
/* Other batches delay their loads for a scan that is expected to need the same chunks soon. This
 * drops the expected requests of a batch that has been sweeping for longer than its last visit
 * took, so that they stop waiting. The engine's lock is held. */
void driver_check_expectations(struct workers *workers, struct batch *batch, double now);
