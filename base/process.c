#include "base/process.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

bool process_reserve_standard_streams(struct error *error)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        /* open returns the lowest free number, which is `fd`. */
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0) {
            return error_system(error, errno,
                                "descriptor %d is closed, and /dev/null cannot take its place", fd);
        }
    }
    return true;
}
