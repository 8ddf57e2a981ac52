/* Saves the lanes of a long batch now and then, and takes jobs up from there. For the batch's
 * driver, between steps and without the lock. Trouble with a file only costs progress. */
#pragma once

#include "scheduler/run/worker_state.h"

/* After an iteration. */
void resume_save_if_due(struct workers *workers, struct batch *batch);
/* After a join. Fails only if a lane was left half restored. */
bool resume_joining(struct workers *workers, struct batch *batch, struct error *error);
