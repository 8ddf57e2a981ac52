/* Clients are accepted here and not by libuv, which drops them silently when descriptors run out,
 * and spins if it then loses its spare descriptor. */
#include "server/net/listener.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "protocol/address.h"
#include "protocol/rpc.h"
#include "server/net/connection.h"
#include "server/net/identity.h"

#define BACKLOG 1024
#define ACCEPTS_AT_ONCE 64
#define WARNING_SECONDS 60
#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)
#define NO_DESCRIPTORS                                                                             \
    "the server is short of file descriptors; try again later, or raise its ulimit -n"

static void warn(struct listener *listener, const char *reason)
{
    if (clock_now() >= listener->quiet_until) {
        listener->quiet_until = clock_now() + WARNING_SECONDS;
        log_warning("turning connections away: %s", reason);
    }
}

/* The reason is sent unencrypted even on a TLS port, since a handshake would need the resources
 * that are lacking. */
static void reject(struct listener *listener, int fd, const struct error *error)
{
    struct text reply = {0};
    rpc_open_reply(&reply, NULL);
    rpc_put_error(&reply, RPC_FAILED, error);
    json_close_object(&reply);
    text_append(&reply, "\n", 1);
    if (!reply.failed) {
        send(fd, reply.data, reply.length, MSG_NOSIGNAL);
    }
    text_free(&reply);
    close(fd);
    listener->counters->rejected++;
    warn(listener, error->message);
}

/* At the connection limit, the oldest unauthenticated client is disconnected to make room. */
static bool make_room(struct listener *listener, struct error *error)
{
    unsigned limit = listener->runtime->settings->max_connections;
    unsigned descriptors = descriptors_connections(listener->model);
    if (listener->model->descriptors.open_connections < MIN(limit, descriptors)) {
        return true;
    }
    if (limit <= descriptors) {
        error_set(error, ERROR_BUSY,
                  "the server has its %u connections; try again later, or raise --max-connections",
                  limit);
    } else {
        error_set(error, ERROR_BUSY, NO_DESCRIPTORS);
    }
    LIST_EACH (link, &listener->connections) {
        struct connection *connection = CONTAINER_OF(link, struct connection, link);
        if (!connection->trusted && !connection->closing) {
            connection_close_with_error(connection, error);
            return true;
        }
    }
    return false;
}

static bool has_reserved_place(const struct listener *listener, int fd)
{
    unsigned limit =
        MIN(listener->runtime->settings->max_connections, descriptors_connections(listener->model));
    struct ucred peer;
    socklen_t size = sizeof peer;
    return listener->model->descriptors.open_connections < limit + DESCRIPTORS_OPERATOR &&
           getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           identity_is_operator(listener->runtime, peer.uid);
}

static void keep_spare(struct listener *listener)
{
    if (listener->spare < 0) {
        listener->spare = eventfd(0, EFD_CLOEXEC);
    }
}

/* Returns 0 or accept's errno. */
static int reject_with_spare(struct listener *listener, const struct listener_socket *entry)
{
    close(listener->spare);
    listener->spare = -1;
    int fd = accept4(entry->fd, NULL, NULL, SOCKET_FLAGS);
    int code = fd < 0 ? errno : 0;
    if (fd >= 0) {
        struct error error;
        error_set(&error, ERROR_BUSY, NO_DESCRIPTORS);
        reject(listener, fd, &error);
    }
    keep_spare(listener);
    return code;
}

/* Returns 0 or accept's errno. */
static int accept_client(struct listener *listener, const struct listener_socket *entry)
{
    int fd = accept4(entry->fd, NULL, NULL, SOCKET_FLAGS);
    if (fd < 0) {
        bool exhausted = errno == EMFILE || errno == ENFILE;
        return exhausted && listener->spare >= 0 ? reject_with_spare(listener, entry) : errno;
    }
    struct error error;
    bool local = entry == &listener->local;
    if (!(make_room(listener, &error) || (local && has_reserved_place(listener, fd))) ||
        !(connection_open(listener, fd, local) || error_memory(&error))) {
        reject(listener, fd, &error);
    }
    return 0;
}

static void on_clients(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct listener *listener = poll->data;
    struct listener_socket *entry = CONTAINER_OF(poll, struct listener_socket, poll);
    int code = -status;
    for (int i = 0; i < ACCEPTS_AT_ONCE && (code == 0 || code == ECONNABORTED); i++) {
        code = accept_client(listener, entry);
    }
    if (code != 0 && code != EAGAIN && code != EINTR && code != ECONNABORTED) {
        warn(listener, strerror(code));
        uv_poll_stop(poll);
        entry->paused = true;
    }
}

static void resume(struct listener *listener, struct listener_socket *entry)
{
    if (entry->fd >= 0) {
        keep_spare(listener);
        entry->paused = entry->paused && uv_poll_start(&entry->poll, UV_READABLE, on_clients) != 0;
    }
}

void listener_tick(struct listener *listener)
{
    resume(listener, &listener->local);
    resume(listener, &listener->tcp);
    LIST_EACH (link, &listener->connections) {
        connection_tick(CONTAINER_OF(link, struct connection, link));
    }
}

/* Takes over a listening socket, if it succeeds; otherwise the cause is in errno. */
static bool start_accepting(struct listener *listener, struct listener_socket *entry, int fd)
{
    int code = uv_poll_init(&listener->runtime->loop, &entry->poll, fd);
    if (code != 0) {
        errno = -code;
        return false;
    }
    entry->poll.data = listener;
    entry->fd = fd;
    entry->paused = true;
    resume(listener, entry);
    return true;
}

union place {
    struct sockaddr any;
    struct sockaddr_in four;
    struct sockaddr_in6 six;
};

static bool read_place(const char *text, union place *place, struct error *error)
{
    struct address address;
    if (!address_parse(text, &address, error)) {
        return false;
    }
    const char *host = strcmp(address.host, "localhost") == 0 ? "127.0.0.1" : address.host;
    return uv_ip4_addr(host, address.port, &place->four) == 0 ||
           uv_ip6_addr(host, address.port, &place->six) == 0 ||
           error_set(error, ERROR_INVALID,
                     "cannot listen on %.300s: give a numeric address, such as 127.0.0.1:%u", text,
                     address.port);
}

int listener_bind(const char *text, char address[LISTENER_ADDRESS_SIZE], struct error *error)
{
    union place place = {0};
    if (!read_place(text, &place, error)) {
        return -1;
    }
    bool six = place.any.sa_family == AF_INET6;
    socklen_t size = six ? sizeof place.six : sizeof place.four;
    int fd = socket(place.any.sa_family, SOCK_STREAM | SOCKET_FLAGS, 0);
    if (fd < 0) {
        error_system(error, errno, "cannot listen on %s", text);
        return -1;
    }
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(fd, &place.any, size) != 0 || getsockname(fd, &place.any, &size) != 0 ||
        listen(fd, BACKLOG) != 0) {
        error_system(error, errno, "cannot listen on %s", text);
        close(fd);
        return -1;
    }
    char host[INET6_ADDRSTRLEN] = "";
    uv_ip_name(&place.any, host, sizeof host);
    snprintf(address, LISTENER_ADDRESS_SIZE, six ? "[%s]:%u" : "%s:%u", host,
             ntohs(six ? place.six.sin6_port : place.four.sin_port));
    return fd;
}

static bool open_tcp(struct listener *listener, const char *text, struct error *error)
{
    int fd = listener_bind(text, listener->address, error);
    if (fd >= 0 && !start_accepting(listener, &listener->tcp, fd)) {
        error_system(error, errno, "cannot listen on %s", text);
        close(fd);
        return false;
    }
    return fd >= 0;
}

/* A socket that nobody answers on was left by a server that was killed. Anything else stays. */
static bool clear_leftover(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat status;
    if (lstat(path, &status) != 0) {
        return true;
    }
    if (!S_ISSOCK(status.st_mode)) {
        return error_set(error, ERROR_CONFLICT,
                         "%s exists and is no socket; choose another --socket", path);
    }
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0) {
        return error_system(error, errno, "cannot create a socket");
    }
    bool dead = connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                errno == ECONNREFUSED;
    close(probe);
    if (!dead) {
        return error_set(error, ERROR_CONFLICT,
                         "another server is already listening on %s; choose another --socket",
                         path);
    }
    return unlink(path) == 0 || error_system(error, errno, "cannot remove %s", path);
}

/* A folder that is created for the socket gets mode 0711, so that other users can reach the socket.
 * An existing folder is left alone. */
static bool make_socket_folder(struct sockaddr_un address, struct error *error)
{
    const char *folder = dirname(address.sun_path);
    return access(folder, F_OK) == 0 ||
           (file_make_folder(folder, error) &&
            (chmod(folder, 0711) == 0 || error_system(error, errno, "cannot open up %s", folder)));
}

static bool open_local(struct listener *listener, const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!address_unix(path, &address, error) || !clear_leftover(&address, error) ||
        !make_socket_folder(address, error)) {
        return false;
    }
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCKET_FLAGS, 0);
    if (fd < 0) {
        return error_system(error, errno, "cannot listen on %s", path);
    }
    bool bound = bind(fd, (const struct sockaddr *)&address, sizeof address) == 0;
    if (bound && chmod(path, listener->runtime->settings->socket_mode) == 0 &&
        listen(fd, BACKLOG) == 0 && start_accepting(listener, &listener->local, fd)) {
        return true;
    }
    error_system(error, errno, "cannot listen on %s", path);
    if (bound) {
        unlink(path);
    }
    close(fd);
    return false;
}

void listener_init(struct listener *listener, struct model *model, struct counters *counters,
                   struct connection_handler handler)
{
    listener->runtime = model->runtime;
    listener->model = model;
    listener->counters = counters;
    listener->handler = handler;
    list_init(&listener->connections);
    connection_groups_init(&listener->groups);
    listener->local.fd = listener->tcp.fd = listener->spare = -1;
}

bool listener_open(struct listener *listener, struct error *error)
{
    const struct settings *settings = listener->runtime->settings;
    if (listener->model->descriptors.clients < settings->max_connections) {
        log_info("ulimit -n leaves room for %u connections, fewer than --max-connections",
                 listener->model->descriptors.clients);
    }
    /* The Unix socket comes last, since clients take it as the sign that all is ready. */
    return tls_credentials_load(settings, &listener->credentials, error) &&
           (!*settings->listen || open_tcp(listener, settings->listen, error)) &&
           open_local(listener, settings->socket, error);
}

static void close_socket(struct listener_socket *entry)
{
    if (entry->fd >= 0) {
        uv_close((uv_handle_t *)&entry->poll, NULL);
        close(entry->fd);
        entry->fd = -1;
    }
}

void listener_close(struct listener *listener)
{
    if (listener->local.fd >= 0) {
        unlink(listener->runtime->settings->socket);
    }
    close_socket(&listener->local);
    close_socket(&listener->tcp);
    if (listener->spare >= 0) {
        close(listener->spare);
        listener->spare = -1;
    }
    tls_credentials_free(listener->credentials);
    listener->credentials = NULL;
}

void listener_reload(struct listener *listener, struct tls_credentials *credentials)
{
    if (credentials && listener->credentials) {
        tls_credentials_free(listener->credentials);
        listener->credentials = credentials;
    } else {
        tls_credentials_free(credentials);
    }
}
