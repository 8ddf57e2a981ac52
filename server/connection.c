#include "server/connection.h"

#include <poll.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/call.h"
#include "server/dispatch.h"
#include "server/server.h"
#include "server/upload.h"

#define ADMINISTRATOR "admin"
#define STALL_SECONDS 120
#define KEEPALIVE_SECONDS 60
#define SMALL_REQUEST (16 * KIB) /* accepted however busy the server is */

struct outgoing {
    uv_write_t request;
    struct connection *connection;
    struct text text;
};

static void review(struct task *task);

/* Reading, closing and freeing all happen in review, never beneath a caller. */
static void ask_review(struct connection *connection)
{
    if (!connection->review_due) {
        connection->review_due = true;
        mailbox_defer(&connection->server->mailbox, &connection->review, review);
    }
}

void connection_retain(struct connection *connection)
{
    connection->references++;
}

void connection_release(struct connection *connection)
{
    if (--connection->references == 0 && connection->input_ended) {
        ask_review(connection);
    }
}

void connection_charge(struct connection *connection, uint64_t bytes)
{
    connection->held += bytes;
    connection->server->traffic.used += bytes;
}

void connection_refund(struct connection *connection, uint64_t bytes)
{
    connection->held -= bytes;
    connection->server->traffic.used -= bytes;
    if (!connection->reading && !connection->input_ended) {
        ask_review(connection);
    }
}

void connection_abandon_parked(struct connection *connection)
{
    LIST_EACH (link, &connection->parked) {
        struct call *call = CONTAINER_OF(link, struct call, link);
        call->abandon(call);
    }
}

static void lose_peer(struct connection *connection)
{
    connection->peer_gone = true;
    connection_abandon_parked(connection);
}

static void on_written(uv_write_t *request, int status)
{
    struct outgoing *outgoing = CONTAINER_OF(request, struct outgoing, request);
    struct connection *connection = outgoing->connection;
    if (status < 0) {
        lose_peer(connection);
    }
    connection_refund(connection, sizeof *outgoing + outgoing->text.length);
    connection_release(connection);
    text_free(&outgoing->text);
    memory_free(outgoing);
}

void connection_send(struct connection *connection, struct text *reply)
{
    text_append(reply, "\n", 1);
    struct outgoing *outgoing = NULL;
    if (!connection->peer_gone && !reply->failed && (outgoing = memory_alloc(sizeof *outgoing))) {
        *outgoing = (struct outgoing){.connection = connection, .text = *reply};
        uv_buf_t buffer = {.base = reply->data, .len = reply->length};
        if (uv_write(&outgoing->request, &connection->stream, &buffer, 1, on_written) == 0) {
            connection_retain(connection);
            connection_charge(connection, sizeof *outgoing + reply->length);
            connection->queued += reply->length;
            *reply = (struct text){0};
            return;
        }
    }
    memory_free(outgoing);
    text_free(reply);
    if (!connection->peer_gone) {
        /* Closing is the only way left to tell the client that no reply will come. */
        connection_close(connection);
    }
}

static void count_buffers(struct connection *connection)
{
    uint64_t buffered = connection->line.length + connection->backlog.length;
    connection->server->traffic.used += buffered - connection->buffered;
    connection->buffered = buffered;
}

static bool may_take_input(const struct connection *connection)
{
    const struct server *server = connection->server;
    return !connection->input_ended && !server->stopping &&
           connection->held < traffic_share(&server->traffic);
}

static size_t take_payload(struct connection *connection, const char *bytes, size_t size)
{
    size = MIN(size, connection->payload_left);
    connection->payload_left -= size;
    if (connection->payload_sink) {
        connection->payload_sink(connection->payload_call, bytes, size, connection->payload_left);
    }
    return size;
}

static bool extend_line(struct connection *connection, const char *bytes, size_t size,
                        struct error *error)
{
    const struct traffic *traffic = &connection->server->traffic;
    size_t length = connection->line.length + size;
    if (length > traffic_max_request(traffic)) {
        return error_set(error, ERROR_QUOTA,
                         "a request may be at most %s; send files as raw `bytes`, or in pieces",
                         size_format(traffic_max_request(traffic)).text);
    }
    if (length > SMALL_REQUEST && traffic_spent(traffic)) {
        return error_set(error, ERROR_BUSY, "no room for a long request now; try again later");
    }
    text_append(&connection->line, bytes, size);
    return !connection->line.failed || error_memory(error);
}

static void dispatch_held_line(struct connection *connection)
{
    dispatch_line(connection, connection->line.data, connection->line.length);
    text_free(&connection->line);
}

static size_t take_line(struct connection *connection, const char *bytes, size_t size)
{
    const char *newline = memchr(bytes, '\n', size);
    size_t length = newline ? (size_t)(newline - bytes) : size;
    struct error error;
    if (connection->skipping) {
        connection->skipping = !newline;
    } else if (newline && connection->line.length == 0) {
        dispatch_line(connection, bytes, length);
    } else if (!extend_line(connection, bytes, length, &error)) {
        text_free(&connection->line);
        connection->skipping = !newline;
        dispatch_refuse(connection, RPC_INVALID_REQUEST, &error);
    } else if (newline) {
        dispatch_held_line(connection);
    }
    return length + (newline != NULL);
}

/* Deals with as much as it may, and keeps the rest in the backlog, which must be empty. */
static void take_input(struct connection *connection, const char *bytes, size_t size)
{
    size_t at = 0;
    while (at < size && may_take_input(connection)) {
        at += (connection->payload_left ? take_payload : take_line)(connection, bytes + at,
                                                                    size - at);
    }
    if (at < size) {
        text_append(&connection->backlog, bytes + at, size - at);
    }
    count_buffers(connection);
    if (connection->backlog.failed) {
        connection_close(connection);
    }
}

static void stop_reading(struct connection *connection)
{
    connection->reading = false;
    uv_read_stop(&connection->stream);
}

static void end_input(struct connection *connection)
{
    stop_reading(connection);
    connection->input_ended = true;
    if (connection->payload_left && connection->payload_sink) {
        connection->payload_sink(connection->payload_call, NULL, 0, 0);
    }
    connection->payload_left = 0;
    upload_drop_all(connection);
    ask_review(connection);
}

static void lend_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    (void)suggested;
    struct listener *listener = &CONTAINER_OF(handle, struct connection, handle)->server->listener;
    *buffer = (uv_buf_t){.base = listener->scratch, .len = sizeof listener->scratch};
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *buffer)
{
    struct connection *connection = CONTAINER_OF(stream, struct connection, stream);
    if (size >= 0) {
        take_input(connection, buffer->base, (size_t)size);
        if (!connection->closing && !may_take_input(connection)) {
            stop_reading(connection);
        }
        return;
    }
    /* The last request needs no newline. */
    if (size == UV_EOF && connection->line.length && !connection->server->stopping) {
        dispatch_held_line(connection);
    }
    if (size == UV_EOF && !connection->closing) {
        end_input(connection);
        connection_patrol(connection);
    } else {
        connection_close(connection);
    }
}

static void resume(struct connection *connection)
{
    struct text backlog = connection->backlog;
    connection->backlog = (struct text){0};
    take_input(connection, backlog.data, backlog.length);
    text_free(&backlog);
    if (may_take_input(connection)) {
        connection->reading = true;
        if (uv_read_start(&connection->stream, lend_buffer, on_read) != 0) {
            connection_close(connection);
        }
    }
}

static void review(struct task *task)
{
    struct connection *connection = CONTAINER_OF(task, struct connection, review);
    connection->review_due = false;
    if (!connection->reading && may_take_input(connection)) {
        resume(connection);
    } else if (connection->closed && connection->references == 0) {
        connection->server->traffic.used -= connection->buffered;
        text_free(&connection->line);
        text_free(&connection->backlog);
        memory_free(connection);
    } else if (connection->input_ended && connection->references == 0) {
        connection_close(connection);
    }
}

static void on_closed(uv_handle_t *handle)
{
    struct connection *connection = CONTAINER_OF(handle, struct connection, handle);
    struct listener *listener = &connection->server->listener;
    lose_peer(connection);
    end_input(connection);
    connection->closed = true;
    list_remove(&connection->link);
    listener->count--;
}

void connection_close(struct connection *connection)
{
    if (!connection->closing) {
        connection->closing = connection->input_ended = connection->peer_gone = true;
        uv_close(&connection->handle, on_closed);
    }
}

void connection_patrol(struct connection *connection)
{
    /* Reading cannot tell a half-close from a close, and a paused connection is not read at all. */
    struct pollfd watch = {0};
    if (!connection->reading && uv_fileno(&connection->handle, &watch.fd) == 0 &&
        poll(&watch, 1, 0) > 0) {
        lose_peer(connection);
    }
    size_t unsent = uv_stream_get_write_queue_size(&connection->stream);
    double now = clock_now();
    if (unsent == 0 || connection->queued - unsent != connection->sent) {
        connection->sent = connection->queued - unsent;
        connection->progressed = now;
    } else if (now - connection->progressed > STALL_SECONDS) {
        log_warning("closing a connection that has read nothing for %d seconds", STALL_SECONDS);
        connection_close(connection);
    }
}

static void admit(struct connection *connection)
{
    struct server *server = connection->server;
    if (server->listener.count <= server->settings->max_connections) {
        resume(connection);
        return;
    }
    struct error error;
    error_set(&error, ERROR_BUSY,
              "the server has its %u connections; try again later, or raise --max-connections",
              server->settings->max_connections);
    dispatch_refuse(connection, RPC_FAILED, &error);
    end_input(connection);
}

bool connection_accept(struct server *server, uv_stream_t *socket)
{
    struct connection *connection = memory_zeroed(1, sizeof *connection);
    if (!connection) {
        return false;
    }
    connection->server = server;
    connection->owner = ADMINISTRATOR;
    connection->progressed = clock_now();
    list_init(&connection->parked);
    list_init(&connection->uploads);
    list_insert(&server->listener.connections, &connection->link);
    server->listener.count++;
    if (socket->type == UV_TCP) {
        uv_tcp_init(&server->loop, &connection->tcp);
    } else {
        uv_pipe_init(&server->loop, &connection->pipe, 0);
    }
    if (uv_accept(socket, &connection->stream) != 0) {
        connection_close(connection);
        return true;
    }
    if (socket->type == UV_TCP) {
        uv_tcp_nodelay(&connection->tcp, 1);
        uv_tcp_keepalive(&connection->tcp, 1, KEEPALIVE_SECONDS);
    }
    admit(connection);
    return true;
}
