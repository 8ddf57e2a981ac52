/* Preloaded, it holds the main thread in accept4 for as long as the file $GS_STALL exists. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int accept4(int fd, void *address, void *size, int flags);

int accept4(int fd, void *address, void *size, int flags)
{
    const char *path = getenv("GS_STALL");
    while (path && gettid() == getpid() && access(path, F_OK) == 0) {
        usleep(1000);
    }
    return (int)syscall(SYS_accept4, fd, address, size, flags);
}
