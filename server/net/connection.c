/* A connection's life cycle: its group, its memory charges, its timeouts and its closing. */
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/net/call.h"
#include "server/net/connection_private.h"
#include "server/net/listener.h"

#define KEEPALIVE_SECONDS 60
#define CROWDED_SECONDS 2 /* how long a connection may stall on memory that its group waits for */

static void leave_group(struct connection *connection)
{
    struct connection_group *group = connection->group;
    list_remove(&connection->queue_link);
    group->members--;
    group->connections -= !connection->closing;
    group->held -= connection->held;
    group->buffered -= connection->buffered;
    group->tls_bytes -= connection->tls_bytes;
    connection_wake_next(group);
    connection_group_free_if_empty(group);
}

static void join_group(struct connection *connection, struct connection_group *group)
{
    connection->group = group;
    group->members++;
    group->connections += !connection->closing;
    group->held += connection->held;
    group->buffered += connection->buffered;
    group->tls_bytes += connection->tls_bytes;
}

static bool is_overdrawn(const struct connection_group *group, const struct io_budget *io_budget)
{
    return io_budget_spent(io_budget) && !connection_group_may_work(group, io_budget, true);
}

static bool check_group(const struct connection *connection, const struct connection_group *group,
                        bool administrator, struct error *error)
{
    const struct listener *listener = connection->listener;
    unsigned limit = listener->runtime->settings->max_tenant_connections;
    if (!administrator && group->connections >= limit) {
        return error_set(error, ERROR_BUSY,
                         "this tenant has its %u connections; close one, or raise "
                         "--max-tenant-connections",
                         limit);
    }
    const struct tenant *tenant =
        administrator ? NULL : tenants_find_number(listener->model, group->tenant);
    if (tenant && group->connections >= descriptors_tenant_connections(tenant)) {
        return error_set(error, ERROR_BUSY,
                         "this tenant has its share of the server's file descriptors; close a "
                         "connection, or raise the server's ulimit -n");
    }
    /* Backpressure comes too late for a connection's first call, so without this check a tenant
     * could exceed its allowance by opening new connections. */
    if (is_overdrawn(group, &listener->runtime->io_budget)) {
        return error_set(error, ERROR_BUSY,
                         "this tenant's other connections hold all the memory that it may have; "
                         "read their replies, or try again later");
    }
    return !connection->tls ||
           connection_group_may_open_tls(group, &listener->runtime->io_budget) ||
           error_set(error, ERROR_BUSY,
                     "no room for another TLS connection of this tenant; close one, or raise "
                     "--memory");
}

bool connection_trust(struct connection *connection, uint64_t tenant, bool administrator,
                      struct error *error)
{
    connection->served = clock_now();
    if (connection->claimed) {
        return true;
    }
    struct connection_groups *groups = &connection->listener->groups;
    struct connection_group *group =
        administrator ? &groups->administrators : connection_groups_find(groups, tenant);
    if (!group) {
        return error_memory(error);
    }
    if (!check_group(connection, group, administrator, error)) {
        connection_group_free_if_empty(group);
        return false;
    }
    leave_group(connection);
    join_group(connection, group);
    connection->trusted = connection->claimed = true;
    return true;
}

static void join_unclaimed(struct connection *connection)
{
    struct connection_groups *groups = &connection->listener->groups;
    connection->claimed = false;
    connection->trusted =
        connection->local && identity_is_operator(connection->listener->runtime, connection->uid);
    join_group(connection,
               connection->trusted ? &groups->administrators : &groups->unauthenticated);
}

void connection_distrust(struct connection *connection)
{
    leave_group(connection);
    join_unclaimed(connection);
    connection->opened = clock_now();
    connection_ask_review(connection);
}

static void destroy(struct connection *connection)
{
    connection->listener->runtime->io_budget.used -= connection->buffered + connection->tls_bytes;
    leave_group(connection);
    tls_free(connection->tls);
    text_free(&connection->line);
    text_free(&connection->backlog);
    memory_free(connection);
}

static void review(struct pool_work *work)
{
    struct connection *connection = CONTAINER_OF(work, struct connection, review);
    connection->review_due = false;
    if (!connection->input_ended) {
        connection_resume(connection);
    } else if (connection->references == 0) {
        (connection->closed ? destroy : connection_close)(connection);
    }
}

void connection_ask_review(struct connection *connection)
{
    if (!connection->review_due) {
        connection->review_due = true;
        mailbox_defer(&connection->listener->runtime->mailbox, &connection->review, review);
    }
}

void connection_retain(struct connection *connection)
{
    connection->references++;
}

void connection_release(struct connection *connection)
{
    if (--connection->references > 0) {
        return;
    }
    connection->active = clock_now();
    if (connection->input_ended) {
        connection_ask_review(connection);
    }
}

void connection_charge(struct connection *connection, uint64_t bytes)
{
    connection->held += bytes;
    connection->group->held += bytes;
    connection->listener->runtime->io_budget.used += bytes;
}

void connection_refund(struct connection *connection, uint64_t bytes)
{
    connection->held -= bytes;
    connection->group->held -= bytes;
    connection->listener->runtime->io_budget.used -= bytes;
    if (!connection->reading && !connection->input_ended) {
        connection_ask_review(connection);
    }
    connection_wake_next(connection->group);
}

void connection_recount(struct connection *connection)
{
    uint64_t buffered = connection->line.length + connection->backlog.length;
    uint64_t tls_bytes = connection->tls ? tls_memory(connection->tls) : 0;
    connection->group->buffered += buffered - connection->buffered;
    connection->group->tls_bytes += tls_bytes - connection->tls_bytes;
    connection->listener->runtime->io_budget.used +=
        buffered + tls_bytes - connection->buffered - connection->tls_bytes;
    connection->buffered = buffered;
    connection->tls_bytes = tls_bytes;
}

bool connection_check_room(const struct connection *connection, struct error *error)
{
    uint64_t share = connection_share(connection);
    return connection->held < CONNECTION_LIGHT ||
           connection_group_may_work(connection->group, &connection->listener->runtime->io_budget,
                                     connection->held < share) ||
           error_set(error, ERROR_BUSY,
                     "no room for more replies to this batch (--max-output is %s); split it",
                     size_format(share).text);
}

void connection_abandon_parked(struct connection *connection)
{
    LIST_EACH (link, &connection->parked) {
        struct call *call = CONTAINER_OF(link, struct call, link);
        call->abandon(call);
    }
}

void connection_lose_peer(struct connection *connection)
{
    connection->peer_gone = true;
    connection_drop_unencrypted(connection);
    connection_abandon_parked(connection);
}

static void on_closed(uv_handle_t *handle)
{
    struct connection *connection = CONTAINER_OF(handle, struct connection, handle);
    connection_lose_peer(connection);
    connection_end_input(connection);
    connection->closed = true;
    list_remove(&connection->link);
}

void connection_close(struct connection *connection)
{
    if (!connection->closing) {
        connection_shutdown_tls(connection);
        connection->closing = connection->input_ended = connection->peer_gone = true;
        connection->group->connections--;
        connection->listener->model->descriptors.open_connections--;
        list_remove(&connection->queue_link);
        uv_close(&connection->handle, on_closed);
    }
}

void connection_close_with_error(struct connection *connection, const struct error *error)
{
    connection_refuse(connection, error->kind == ERROR_INVALID ? RPC_PARSE_ERROR : RPC_FAILED,
                      error);
    connection_close(connection);
}

static bool is_past(double seconds, double limit)
{
    return limit > 0 && seconds > limit;
}

/* Whether the connection has stalled while it holds memory that others in its group wait for. */
static bool blocks_its_group(const struct connection *connection, double now)
{
    const struct connection_group *group = connection->group;
    if (list_empty(&group->queue) &&
        !is_overdrawn(group, &connection->listener->runtime->io_budget)) {
        return false;
    }
    if (group->unauthenticated && connection->first_bytes_at > 0) {
        return now - connection->first_bytes_at > CROWDED_SECONDS;
    }
    bool lines_to_blame =
        connection_group_may_work(group, &connection->listener->runtime->io_budget, true);
    return now - connection->progressed > CROWDED_SECONDS ||
           (lines_to_blame && connection->line.length > 0 && connection->references == 0 &&
            now - connection->active > CROWDED_SECONDS);
}

static bool check_times(const struct connection *connection, double now, struct error *error)
{
    const struct settings *settings = connection->listener->runtime->settings;
    if (!connection->trusted && list_empty(&connection->parked) &&
        is_past(now - connection->opened, settings->auth_timeout)) {
        return error_set(error, ERROR_DENIED,
                         "no call was accepted within %g s (--auth-timeout); connect again, and "
                         "call as a tenant",
                         settings->auth_timeout);
    }
    if (is_past(now - connection->progressed, settings->stall_timeout)) {
        return error_set(error, ERROR_QUOTA,
                         "the client has read nothing for %g s (--stall-timeout)",
                         settings->stall_timeout);
    }
    if (is_past(now - connection->served, settings->idle_timeout)) {
        return error_set(error, ERROR_QUOTA,
                         "the connection was idle for %g s (--idle-timeout); connect again",
                         settings->idle_timeout);
    }
    return !blocks_its_group(connection, now) ||
           error_set(error, ERROR_BUSY,
                     "the connection stalled while others needed its memory; connect again");
}

void connection_tick(struct connection *connection)
{
    if (connection->closing) {
        return;
    }
    /* Reading cannot tell a half-close from a close, and a paused connection is not read at all. */
    struct pollfd watch = {0};
    if (!connection->reading && uv_fileno(&connection->handle, &watch.fd) == 0 &&
        poll(&watch, 1, 0) > 0) {
        connection_lose_peer(connection);
    }
    size_t unsent = uv_stream_get_write_queue_size(&connection->stream);
    double now = clock_now();
    if (unsent == 0 || connection->queued - unsent != connection->sent) {
        connection->sent = connection->queued - unsent;
        connection->progressed = now;
    }
    bool pending = connection->references > 0 || !connection->reading;
    if (pending || connection->pending) {
        connection->served = now;
    }
    connection->pending = pending;
    struct error error;
    if (!check_times(connection, now, &error)) {
        log_write(unsent && connection->trusted ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                  "closing a connection: %s", error.message);
        connection_close_with_error(connection, &error);
    } else if (!connection->reading && !connection->input_ended) {
        /* Memory that another group frees does not wake this group's connections, so retry here. */
        connection_ask_review(connection);
    }
}

static bool adopt_local(struct connection *connection, int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    uv_pipe_init(&connection->listener->runtime->loop, &connection->pipe, 0);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
        return false;
    }
    connection->uid = peer.uid;
    return uv_pipe_open(&connection->pipe, fd) == 0;
}

static bool adopt_remote(struct connection *connection, int fd)
{
    uv_tcp_init(&connection->listener->runtime->loop, &connection->tcp);
    if (uv_tcp_open(&connection->tcp, fd) != 0) {
        return false;
    }
    uv_tcp_nodelay(&connection->tcp, 1);
    uv_tcp_keepalive(&connection->tcp, 1, KEEPALIVE_SECONDS);
    return true;
}

bool connection_open(struct listener *listener, int fd, bool local)
{
    struct connection *connection = memory_alloc(sizeof *connection);
    if (!connection) {
        return false;
    }
    *connection = (struct connection){.listener = listener, .local = local, .uid = (uid_t)-1};
    connection->opened = clock_now();
    connection->active = connection->served = connection->progressed = connection->opened;
    list_init(&connection->queue_link);
    list_init(&connection->parked);
    list_init(&connection->uploads);
    list_init(&connection->unencrypted);
    list_insert(&listener->connections, &connection->link);
    listener->model->descriptors.open_connections++;
    listener->counters->connections++;

    bool adopted = (local ? adopt_local : adopt_remote)(connection, fd);
    join_unclaimed(connection);
    if (adopted) {
        connection_resume(connection);
    } else {
        close(fd);
        connection_close(connection);
    }
    return true;
}
