/* A plug-in that ends the server in the way that its parameter `how` chooses. Unless $GS_CRASH is
 * set, its job just runs for ever. */
#include <graphshare/algorithm.h>
#include <signal.h>
#include <stdlib.h>

enum {
    OVERFLOW_IN_RUN,
    OVERFLOW_IN_CALLBACK,
    EXIT,
    TRAP,
};

static const struct gs_param params[] = {{"how", "to crash", GS_PARAM_INTEGER, .max = TRAP}};

static int recurse(int depth) /* NOLINT(misc-no-recursion) */
{
    volatile char frame[512] = {(char)depth};
    return depth < 0 ? 0 : recurse(depth + 1) + frame[0];
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    (void)job;
    (void)needs;
}

static void sweep(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    (void)worker;
    recurse((int)(end - first));
}

static void run(struct gs_job *job)
{
    while (!getenv("GS_CRASH")) {
        gs_job_yield(job);
    }
    switch ((int)gs_param_number(job, 0)) {
    case OVERFLOW_IN_RUN:
        recurse(0);
        break;
    case OVERFLOW_IN_CALLBACK:
        gs_step_sweep(job, 1 << 20, sweep, NULL);
        break;
    case EXIT:
        exit(3);
    default:
        raise(SIGTRAP);
    }
}

static const struct gs_algorithm crash = {
    GS_VERSION, "crash", "Ends the server.", "value", GS_VALUE_REAL, false, params, 1, plan, run,
};

const struct gs_algorithm *const gs_algorithms[] = {&crash, NULL};
