/* Moves queued tasks into lanes, as memory allows. */
#pragma once

#include "scheduler/core.h"

/* Looks through the queue, and sets engine->admit_at for the next look. The lock is held. */
void admission_run(struct engine *engine, double now);
