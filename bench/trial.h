/* One timed run on a server. It warms the server up, runs the workload, waits until the server is
 * idle, and checks the results. */
#pragma once

#include "bench/results.h"

/* Fills that repeat's sample of the cell, and the cell's server facts. */
bool trial_run(struct results *results, size_t point, size_t series, size_t repeat,
               struct session *session, struct error *error);
