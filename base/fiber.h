/* A fiber is a function that runs on its own stack and can pause. Any thread may resume it, but
 * only one at a time. */
#pragma once

#include <stddef.h>

#include "base/error.h"

struct fiber {
    /* Where each side goes on, as __builtin_setjmp saves it. */
    void *inside[5];
    void *outside[5];
    void (*main)(void *argument);
    void *argument;
    bool begun;
    bool ended;

    /* For the sanitizers, which must be told of each switch. */
    char *stack;
    size_t size;
    const void *outer_stack;
    size_t outer_size;
    void *tsan_fiber;
    void *outer_tsan_fiber;
};

/* `stack` is mapped memory that the caller owns. A page or two of it are permanently given up for a
 * guard page. The struct must start zeroed, and must not move. */
bool fiber_open(struct fiber *fiber, void *stack, size_t size, void (*main)(void *argument),
                void *argument, struct error *error);
/* Abandons the fiber wherever it is paused. Accepts a fiber that was never opened. */
void fiber_close(struct fiber *fiber);

/* Runs the fiber until it pauses or ends. */
void fiber_resume(struct fiber *fiber);
/* Returns control to the caller of fiber_resume. Only the fiber itself may call this. */
void fiber_pause(struct fiber *fiber);
