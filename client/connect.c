#include "client/connect.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/address.h"

enum {
    KEEPALIVE_IDLE_SECONDS = 20,
    KEEPALIVE_INTERVAL_SECONDS = 10,
    KEEPALIVE_PROBES = 4,
    SILENCE_SECONDS = KEEPALIVE_IDLE_SECONDS + KEEPALIVE_PROBES * KEEPALIVE_INTERVAL_SECONDS,
    BULK_SILENCE_SECONDS = 600,
    BULK_BYTES = 16 << 10, /* less always fits the server's receive window */
};

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof value);
}

/* A wait for a job sends nothing, so only keepalive probes can show that the server's host has
 * gone. */
static void enable_keepalive(int fd)
{
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_IDLE_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
}

/* The kernel sends no probes while data is unacknowledged; TCP_USER_TIMEOUT covers that time. It
 * also ends a connection to a live server that has paused reading, so bulk data gets a longer
 * timeout. */
void connect_prepare_send(int fd, size_t size)
{
    int queued = 0;
    ioctl(fd, SIOCOUTQ, &queued);
    int seconds = (size_t)queued + size > BULK_BYTES ? BULK_SILENCE_SECONDS : SILENCE_SECONDS;
    set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
}

/* Keeps the socket off descriptors 0 to 2. If the program has closed a standard stream, what it
 * prints must not go to the server. */
static int create_socket(int family)
{
    int fd = socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || fd > STDERR_FILENO) {
        return fd;
    }
    int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(fd);
    return moved;
}

/* Leaves the cause in errno. */
static int open_socket(const struct sockaddr *address, socklen_t length)
{
    int fd = create_socket(address->sa_family);
    if (fd < 0) {
        return -1;
    }
    /* This timeout limits connect. Later sends never block, so it does not affect them. */
    struct timeval timeout = {.tv_sec = CONNECT_SECONDS};
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (TEMP_FAILURE_RETRY(connect(fd, address, length)) != 0) {
        int code = errno == EINPROGRESS || errno == EAGAIN ? ETIMEDOUT : errno;
        close(fd);
        errno = code;
        return -1;
    }
    return fd;
}

static int open_unix(const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!address_unix(path, &address, error)) {
        return -1;
    }
    int fd = open_socket((const struct sockaddr *)&address, sizeof address);
    if (fd < 0) {
        error_system(error, errno, "no server answers at %s", path);
    }
    return fd;
}

static int open_tcp(const char *text, struct error *error)
{
    struct address address;
    if (!address_parse(text, &address, error)) {
        return -1;
    }
    char port[8];
    snprintf(port, sizeof port, "%u", address.port);
    struct addrinfo *choices;
    int code =
        getaddrinfo(address.host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &choices);
    if (code != 0) {
        error_set(error, ERROR_IO, "no server answers at %s: %s", text, gai_strerror(code));
        return -1;
    }
    int fd = -1;
    for (const struct addrinfo *choice = choices; choice && fd < 0; choice = choice->ai_next) {
        fd = open_socket(choice->ai_addr, choice->ai_addrlen);
    }
    if (fd < 0) {
        error_system(error, errno, "no server answers at %s", text);
    } else {
        set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        enable_keepalive(fd);
    }
    freeaddrinfo(choices);
    return fd;
}

int connect_open(const struct client_target *target, struct error *error)
{
    if (target->host) {
        return open_tcp(target->host, error);
    }
    if (target->socket) {
        return open_unix(target->socket, error);
    }
    char path[PATH_MAX];
    return address_find_socket(path, error) ? open_unix(path, error) : -1;
}
