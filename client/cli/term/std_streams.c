#include "client/cli/term/std_streams.h"

#include <fcntl.h>
#include <unistd.h>

static bool stdout_is_closed;

bool std_streams_reserve(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        bool closed = fcntl(fd, F_GETFD) < 0;
        stdout_is_closed |= closed && fd == STDOUT_FILENO;
        /* open returns the lowest free descriptor, which is `fd`. */
        if (closed && open("/dev/null", O_WRONLY) != fd) {
            return false;
        }
    }
    return true;
}

bool std_streams_stdout_is_closed(void)
{
    return stdout_is_closed;
}
