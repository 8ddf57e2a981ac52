#include "base/fiber.h"

#include <errno.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "base/memory.h"
#include "base/util.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define UNDER_ASAN(call) call
#else
#define UNDER_ASAN(call) (void)0
#endif
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#define UNDER_TSAN(call) call
#else
#define UNDER_TSAN(call) (void)0
#endif

/* The compiler's own jumps switch stacks in a few instructions. swapcontext makes a system call for
 * the signal mask, and a fortified longjmp refuses to change stacks. A function may not hold both
 * ends of a jump. */
static void __attribute__((noinline, no_sanitize("address", "thread"))) jump(void **to)
{
    __builtin_longjmp(to, 1);
}

static void __attribute__((noinline, no_sanitize("address", "thread")))
switch_context(void **from, void **to)
{
    if (__builtin_setjmp(from) == 0) {
        jump(to);
    }
}

/* makecontext passes only ints. */
static void enter(unsigned high, unsigned low)
{
    uintptr_t address = (uintptr_t)((uint64_t)high << 32 | low);
    struct fiber *fiber = (struct fiber *)address; // NOLINT(performance-no-int-to-ptr)
    UNDER_ASAN(__sanitizer_finish_switch_fiber(NULL, &fiber->outer_stack, &fiber->outer_size));
    fiber->main(fiber->argument);
    fiber->ended = true;
    fiber_pause(fiber);
}

/* Makes the first switch to the fiber's stack. getcontext fails only for a bad address. */
static void __attribute__((noinline, no_sanitize("address", "thread"))) begin(struct fiber *fiber)
{
    ucontext_t start;
    getcontext(&start);
    start.uc_link = NULL;
    start.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = fiber->size};
    uint64_t address = (uintptr_t)fiber;
    makecontext(&start, (void (*)(void))enter, 2, (unsigned)(address >> 32), (unsigned)address);
    fiber->begun = true;
    if (__builtin_setjmp(fiber->outside) == 0) {
        setcontext(&start);
    }
}

bool fiber_open(struct fiber *fiber, void *stack, size_t size, void (*main)(void *argument),
                void *argument, struct error *error)
{
    size_t page = memory_map_cost(1);
    char *guard = (char *)stack + -(uintptr_t)stack % page;
    if (mprotect(guard, page, PROT_NONE) != 0) {
        return error_system(error, errno, "cannot make a stack for the job");
    }
    fiber->main = main;
    fiber->argument = argument;
    fiber->stack = guard + page;
    fiber->size = (size_t)((char *)stack + size - fiber->stack);
    UNDER_TSAN(fiber->tsan_fiber = __tsan_create_fiber(0));
    return true;
}

void fiber_close(struct fiber *fiber)
{
    if (fiber->stack) {
        UNDER_ASAN(__asan_unpoison_memory_region(fiber->stack, fiber->size));
        UNDER_TSAN(__tsan_destroy_fiber(fiber->tsan_fiber));
        fiber->stack = NULL;
    }
}

void fiber_resume(struct fiber *fiber)
{
    UNDER_ASAN(void *frames; __sanitizer_start_switch_fiber(&frames, fiber->stack, fiber->size));
    UNDER_TSAN(fiber->outer_tsan_fiber = __tsan_get_current_fiber());
    UNDER_TSAN(__tsan_switch_to_fiber(fiber->tsan_fiber, 0));
    if (fiber->begun) {
        switch_context(fiber->outside, fiber->inside);
    } else {
        begin(fiber);
    }
    UNDER_ASAN(__sanitizer_finish_switch_fiber(frames, NULL, NULL));
}

void fiber_pause(struct fiber *fiber)
{
    UNDER_ASAN(void *frames;
               __sanitizer_start_switch_fiber(&frames, fiber->outer_stack, fiber->outer_size));
    UNDER_TSAN(__tsan_switch_to_fiber(fiber->outer_tsan_fiber, 0));
    switch_context(fiber->inside, fiber->outside);
    UNDER_ASAN(__sanitizer_finish_switch_fiber(frames, &fiber->outer_stack, &fiber->outer_size));
}
