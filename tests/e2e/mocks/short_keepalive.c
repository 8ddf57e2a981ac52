/* Preloaded into a client, this cuts the keepalive times and the TCP_USER_TIMEOUT that it sets to a
 * twentieth, so that a test need not wait a minute. It turns nothing on by itself. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    SPEED_UP = 20
};

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
    int shorter;
    if (level == IPPROTO_TCP &&
        (name == TCP_KEEPIDLE || name == TCP_KEEPINTVL || name == TCP_USER_TIMEOUT)) {
        shorter = (*(const int *)value + SPEED_UP - 1) / SPEED_UP;
        value = &shorter;
    }
    return (int)syscall(SYS_setsockopt, fd, level, name, value, size);
}
