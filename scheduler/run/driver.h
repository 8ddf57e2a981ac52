/* Takes a batch from one step to the next. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Asks the program for steps and runs the small ones itself, until one is large enough to open to
 * all workers, its time slice is over, or the batch ends and is freed. The lock is held on entry
 * and on return, but not between. */
void driver_run(struct worker *worker, struct batch *batch);
/* Others wait for a scan that is about to come round. This withdraws the promise of a batch that
 * has been sweeping for longer than its last visit took. The lock is held. */
void driver_check_expectations(struct workers *workers, struct batch *batch, double now);
