#include "base/thread.h"

#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdbool.h>
#include <unistd.h>

#include "base/util.h"

/* The kernel's signal frame takes up to 12 KiB, on a CPU with AMX. */
#define SIGNAL_STACK_SIZE (32 * KIB)

struct start {
    thread_fn *run;
    void *argument;
    sem_t copied;
};

/* The signal stack is a local array at the base of the thread's own stack, where an overflow cannot
 * reach it. It needs no allocation, and its pages are not resident until a handler uses them. */
void *thread_call_with_signal_stack(thread_fn *run, void *argument)
{
    char space[SIGNAL_STACK_SIZE];
    stack_t earlier;
    /* A thread may have one already, from an outer call or a sanitizer. */
    bool installed = sigaltstack(NULL, &earlier) == 0 && earlier.ss_flags & SS_DISABLE &&
                     sigaltstack(&(stack_t){.ss_sp = space, .ss_size = sizeof space}, NULL) == 0;
    void *result = run(argument);
    if (installed) {
        sigaltstack(&earlier, NULL);
    }
    return result;
}

static void *begin(void *argument)
{
    struct start *start = argument;
    thread_fn *run = start->run;
    argument = start->argument;
    sem_post(&start->copied);
    return thread_call_with_signal_stack(run, argument);
}

int thread_start(pthread_t *thread, thread_fn *run, void *argument)
{
    struct start start = {.run = run, .argument = argument};
    sem_init(&start.copied, 0, 0);
    int code = pthread_create(thread, NULL, begin, &start);
    if (code == 0) {
        TEMP_FAILURE_RETRY(sem_wait(&start.copied));
    }
    sem_destroy(&start.copied);
    return code;
}
