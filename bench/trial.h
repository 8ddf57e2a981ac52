/* One timed run on a server: warm it, run the workload, let it settle, check the answers. */
#pragma once

#include "bench/results.h"

/* Fills that repeat's sample of the cell, and the cell's server facts. */
bool trial_run(struct results *results, size_t point, size_t series, size_t repeat,
               struct session *session, struct error *error);
