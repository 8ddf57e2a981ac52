#include "bench/interrupt.h"

#include <signal.h>
#include <stdatomic.h>

#include "base/clock.h"

static atomic_bool interrupted;

static void note_signal(int number)
{
    (void)number;
    interrupted = true;
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = note_signal,
                               .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupt_check(struct error *error)
{
    return !interrupted || error_set(error, ERROR_CONFLICT, "interrupted");
}

bool interrupt_sleep(double seconds, struct error *error)
{
    struct timespec pause = clock_timespec(seconds);
    nanosleep(&pause, NULL);
    return interrupt_check(error);
}
