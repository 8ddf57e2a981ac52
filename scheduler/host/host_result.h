/* A hosted job's values and summary. */
#pragma once

#include "scheduler/host/host.h"

/* Makes the answer, whose values the algorithm then fills. */
void host_result_create(struct host *host);
/* Fails the job if a value is not of its type, and stores counts at the narrowest width. */
void host_result_finish(struct host *host);
