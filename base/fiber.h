/* A function on a stack of its own, which can pause and be resumed by any thread, one at a time. */
#pragma once

#include <ucontext.h>

#include "base/error.h"

struct fiber {
    ucontext_t inside;
    ucontext_t outside;
    void (*main)(void *argument);
    void *argument;
    bool ended;

    /* For the sanitizers, which must be told of each switch. */
    char *stack;
    size_t size;
    const void *outer_stack;
    size_t outer_size;
    void *tsan_fiber;
    void *outer_tsan_fiber;
};

/* `stack` is mapped memory of the caller's, of which a page or two become a guard for good. The
 * fiber starts zeroed, and must not move. */
bool fiber_open(struct fiber *fiber, void *stack, size_t size, void (*main)(void *argument),
                void *argument, struct error *error);
/* Abandons it wherever it is paused. Accepts one that was never opened. */
void fiber_close(struct fiber *fiber);

/* Runs it until it pauses or ends. */
void fiber_resume(struct fiber *fiber);
/* From within. */
void fiber_pause(struct fiber *fiber);
