/* Carries out a plan. Each repeat visits every point and series before the next begins, so that
 * other load on the machine affects them all alike. */
#pragma once

#include "bench/results.h"

/* Prepares the plan's graphs and workloads, then fills and summarises the results. */
bool experiment_run(struct plan *plan, struct results *results, struct error *error);
