/* Starts threads on which a signal handler can still run after the stack has overflowed. Any
 * thread. */
#pragma once

#include <pthread.h>

typedef void *thread_fn(void *argument);

/* Like pthread_create with default attributes: returns 0 or an errno value. */
int thread_start(pthread_t *thread, thread_fn *run, void *argument);
/* For the main thread and for threads that a library starts. Calls `run` with an alternate signal
 * stack in place, and returns its result. */
void *thread_call_with_signal_stack(thread_fn *run, void *argument);
