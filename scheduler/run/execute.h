/* Calls a program's functions for a step, or for a part of one. The engine's lock is not held. */
#pragma once

#include "scheduler/run/worker_state.h"

/* Sweeps [first, end). It fails only if the id indexes cannot be read. */
bool execute_sweep(struct worker *worker, struct batch *batch, uint64_t first, uint64_t end,
                   bool alone, struct error *error);
/* Visits the wanted lists of one resident chunk. */
void execute_chunk(struct worker *worker, const struct chunk_request *request);
/* Runs a sparse step: visits the lists of a small frontier straight from the buffer, and pins their
 * chunks as it goes. Missing pages are added to the consumer's `needed`, which starts empty. */
void execute_sparse(struct worker *worker, struct batch *batch);
/* Finds the missing pages in the same way, and visits nothing. */
void execute_find_missing(struct workers *workers, struct batch *batch);
/* Hands the vertices that execute_sparse missed back to the program. */
void execute_postpone(struct worker *worker, struct batch *batch);
