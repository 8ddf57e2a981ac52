/* Starts and stops the threads that compute. */
#pragma once

#include "scheduler/run/worker_state.h"

/* The memory of so many workers. */
uint64_t workers_memory(unsigned threads);
/* `workers` starts from {0}. The loader must have started. Call workers_stop even after a
 * failure. */
bool workers_start(struct workers *workers, struct admission *admission, struct error *error);
/* Waits until the last batch has ended. Accepts workers that were never started. */
void workers_stop(struct workers *workers);
