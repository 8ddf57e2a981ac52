/* The threads that compute. */
#pragma once

#include "scheduler/core.h"

/* A thread's entry point, whose argument is the engine. It runs the OpenMP team until the engine
 * stops. */
void *worker_run_all(void *argument);
