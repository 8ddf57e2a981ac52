/* Writes checkpoints of a long batch's lanes at intervals, and resumes jobs from them. The batch's
 * driver calls these between steps, without the engine's lock. A checkpoint that cannot be written
 * or opened only costs progress. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Call it after an iteration. */
void resume_save_if_due(struct workers *workers, struct batch *batch);
/* Call it after the join phase. It fails only if a lane was left half restored. */
bool resume_joining(struct workers *workers, struct batch *batch, struct error *error);
