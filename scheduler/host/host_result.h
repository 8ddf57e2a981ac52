/* Builds a hosted job's result: its values and its summary. These run on the job's fiber. */
#pragma once

#include "scheduler/host/host.h"

/* Creates the result, whose values the algorithm then fills in. */
void host_result_create(struct host *host);
/* Fails the job if a value is invalid for its type. Otherwise narrows counts to the smallest width
 * that holds them. */
void host_result_finish(struct host *host);
