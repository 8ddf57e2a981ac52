#include "server/listener.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "protocol/address.h"
#include "server/connection.h"
#include "server/server.h"

#define BACKLOG 1024

static void on_client(uv_stream_t *socket, int status)
{
    struct server *server = socket->data;
    if (status < 0) {
        log_warning("cannot accept a connection: %s", uv_strerror(status));
        return;
    }
    /* libuv reports no further client until this one is accepted. */
    bool accepted = connection_accept(server, socket);
    server->listener.stalled[socket->type == UV_TCP] = accepted ? NULL : socket;
}

void listener_patrol(struct server *server)
{
    struct listener *listener = &server->listener;
    for (size_t i = 0; i < COUNT_OF(listener->stalled); i++) {
        if (listener->stalled[i]) {
            on_client(listener->stalled[i], 0);
        }
    }
    LIST_EACH (link, &listener->connections) {
        connection_patrol(CONTAINER_OF(link, struct connection, link));
    }
}

static bool read_loopback(const char *text, struct sockaddr_storage *place, struct error *error)
{
    struct address address;
    if (!address_parse(text, &address, error)) {
        return false;
    }
    const char *host = strcmp(address.host, "localhost") == 0 ? "127.0.0.1" : address.host;
    struct sockaddr_in *four = (struct sockaddr_in *)place;
    struct sockaddr_in6 *six = (struct sockaddr_in6 *)place;
    bool loopback =
        uv_ip4_addr(host, address.port, four) == 0
            ? ntohl(four->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
            : uv_ip6_addr(host, address.port, six) == 0 && IN6_IS_ADDR_LOOPBACK(&six->sin6_addr);
    return loopback || error_set(error, ERROR_INVALID,
                                 "cannot listen on %s: TCP has no authentication, so only loopback "
                                 "is allowed; use 127.0.0.1:%u",
                                 text, address.port);
}

static bool open_tcp(struct listener *listener, const char *text, struct error *error)
{
    union {
        struct sockaddr_storage storage;
        struct sockaddr any;
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } place = {0};
    int size = sizeof place;
    if (!read_loopback(text, &place.storage, error)) {
        return false;
    }
    int code = uv_tcp_bind(&listener->tcp, &place.any, 0);
    code = code ? code : uv_listen((uv_stream_t *)&listener->tcp, BACKLOG, on_client);
    code = code ? code : uv_tcp_getsockname(&listener->tcp, &place.any, &size);
    if (code != 0) {
        return error_system(error, -code, "cannot listen on %s", text);
    }
    char host[INET6_ADDRSTRLEN] = "";
    bool six = place.any.sa_family == AF_INET6;
    uv_ip_name(&place.any, host, sizeof host);
    snprintf(listener->address, sizeof listener->address, six ? "[%s]:%u" : "%s:%u", host,
             ntohs(six ? place.six.sin6_port : place.four.sin_port));
    return true;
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

static bool open_local(struct listener *listener, const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!address_unix(path, &address, error) || !clear_leftover(&address, error) ||
        !file_make_folder(dirname(address.sun_path), error)) {
        return false;
    }
    int code = uv_pipe_bind(&listener->local, path);
    code = code ? code : uv_listen((uv_stream_t *)&listener->local, BACKLOG, on_client);
    return code == 0 || error_system(error, -code, "cannot listen on %s", path);
}

void listener_init(struct server *server)
{
    struct listener *listener = &server->listener;
    list_init(&listener->connections);
    uv_pipe_init(&server->loop, &listener->local, 0);
    uv_tcp_init(&server->loop, &listener->tcp);
    listener->local.data = listener->tcp.data = server;
}

bool listener_open(struct server *server, struct error *error)
{
    /* The Unix socket comes last, since clients take it as the sign that all is ready. */
    const struct settings *settings = server->settings;
    return (!*settings->listen || open_tcp(&server->listener, settings->listen, error)) &&
           open_local(&server->listener, settings->socket, error);
}

void listener_close(struct server *server)
{
    uv_close((uv_handle_t *)&server->listener.local, NULL);
    uv_close((uv_handle_t *)&server->listener.tcp, NULL);
}
