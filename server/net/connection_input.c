/* Splits a socket's bytes into request lines and payloads, and decides when to stop reading. */
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/size.h"
#include "server/net/connection_private.h"
#include "server/net/listener.h"

#define SMALL_REQUEST (16 * KIB) /* accepted however busy the server is */
#define SMALL_READ (4 * KIB)
#define UNAUTHENTICATED_REQUEST MIB
#define UNAUTHENTICATED_SHARE (16 * KIB)
#define TLS_HANDSHAKE_BYTE 0x16

uint64_t connection_share(const struct connection *connection)
{
    return connection->trusted ? connection->listener->runtime->settings->max_output
                               : UNAUTHENTICATED_SHARE;
}

static bool is_light(const struct connection *connection)
{
    return connection->held < CONNECTION_LIGHT;
}

static bool wants_tls(const struct connection *connection)
{
    return !connection->local && *connection->listener->runtime->settings->tls_cert;
}

static bool may_work(const struct connection *connection)
{
    const struct listener *listener = connection->listener;
    return !connection->input_ended && !listener->runtime->stopping &&
           connection->held < connection_share(connection) &&
           connection_group_may_work(connection->group, &listener->runtime->io_budget,
                                     is_light(connection));
}

static bool may_read(const struct connection *connection)
{
    const struct io_budget *io_budget = &connection->listener->runtime->io_budget;
    if (!may_work(connection) || connection->backlog.length > 0 || connection->end_seen) {
        return false;
    }
    if (connection->first_bytes_at == 0 && wants_tls(connection) &&
        !connection_group_may_open_tls(connection->group, io_budget)) {
        return false;
    }
    /* A long line's memory is freed only by reading on, until the line ends or is refused. */
    return connection->line.length > SMALL_REQUEST ||
           connection_group_may_read(connection->group, io_budget, is_light(connection));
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

static bool check_length(const struct connection *connection, size_t length, struct error *error)
{
    uint64_t limit = connection->listener->runtime->settings->max_request;
    if (length > limit) {
        return error_set(error, ERROR_QUOTA,
                         "a request may be at most %s (--max-request); send files as raw `bytes`, "
                         "or in pieces",
                         size_format(limit).text);
    }
    return connection->trusted || length <= UNAUTHENTICATED_REQUEST ||
           error_set(error, ERROR_QUOTA,
                     "until a call has been accepted, a request may be at most %s; make a short "
                     "call first",
                     size_format(UNAUTHENTICATED_REQUEST).text);
}

static bool check_line_room(const struct connection *connection, size_t length, struct error *error)
{
    const struct io_budget *io_budget = &connection->listener->runtime->io_budget;
    return length <= SMALL_REQUEST ||
           (!io_budget_spent(io_budget) &&
            connection_group_may_read(connection->group, io_budget, connection->trusted)) ||
           error_set(error, ERROR_BUSY, "no room for a long request now; %s",
                     connection->trusted ? "try again later, or raise --memory"
                                         : "make a short call first");
}

static void dispatch_held_line(struct connection *connection)
{
    connection->listener->handler.on_line(connection, connection->line.data,
                                          connection->line.length);
    text_free(&connection->line);
}

static void extend_line(struct connection *connection, const char *bytes, size_t size, bool ends)
{
    text_append(&connection->line, bytes, size);
    if (connection->line.failed) {
        /* Raw bytes may follow the line that was lost, and would be taken for requests. */
        struct error error;
        error_memory(&error);
        connection_close_with_error(connection, &error);
    } else if (ends) {
        dispatch_held_line(connection);
    }
}

static size_t take_line(struct connection *connection, const char *bytes, size_t size)
{
    const char *newline = memchr(bytes, '\n', size);
    size_t length = newline ? (size_t)(newline - bytes) : size;
    size_t total = connection->line.length + length;
    bool whole = newline && connection->line.length == 0;
    struct error error;
    if (connection->skipping) {
        connection->skipping = !newline;
    } else if (!check_length(connection, total, &error) ||
               (!whole && !check_line_room(connection, total, &error))) {
        text_free(&connection->line);
        connection->skipping = !newline;
        connection_refuse(connection, RPC_INVALID_REQUEST, &error);
    } else if (whole) {
        connection->listener->handler.on_line(connection, bytes, length);
    } else {
        extend_line(connection, bytes, length, newline != NULL);
    }
    return length + (newline != NULL);
}

/* Processes as much input as the limits allow, and puts the rest in the backlog, which must be
 * empty. */
static void take_input(struct connection *connection, const char *bytes, size_t size)
{
    size_t at = 0;
    while (at < size && may_work(connection)) {
        at += (connection->payload_left ? take_payload : take_line)(connection, bytes + at,
                                                                    size - at);
    }
    if (at < size) {
        text_append(&connection->backlog, bytes + at, size - at);
    }
    connection_recount(connection);
    if (connection->backlog.failed) {
        connection_close(connection);
    }
}

static void take_encrypted(struct connection *connection, const char *bytes, size_t size)
{
    struct listener *listener = connection->listener;
    struct tls_plain plain = {listener->decrypted, .capacity = sizeof listener->decrypted};
    struct text response = {0};
    struct error error;
    bool ok = tls_decrypt(connection->tls, bytes, size, &plain, &response, &error);
    connection_write(connection, &response);
    connection_recount(connection);
    if (!ok) {
        log_debug("closing a connection: %s", error.message);
        connection_close(connection);
    } else if (!connection->trusted &&
               connection->group->tls_bytes > listener->runtime->io_budget.limit / 2) {
        /* Handshakes that began within the allowance have since grown far beyond it. */
        connection_close(connection);
    } else {
        connection->end_seen = plain.ended;
        take_input(connection, plain.bytes, plain.size);
    }
}

/* The first byte tells a TLS client from a plain one, so each can be told of its mistake. */
static bool detect_tls(struct connection *connection, char first, struct error *error)
{
    connection->first_bytes_at = connection->active;
    if (!wants_tls(connection)) {
        return first != TLS_HANDSHAKE_BYTE ||
               error_set(error, ERROR_INVALID,
                         "this address does not speak TLS; connect without it (--plaintext), or "
                         "start the server with --tls-cert and --tls-key");
    }
    if (first != TLS_HANDSHAKE_BYTE) {
        return error_set(error, ERROR_INVALID,
                         "this address speaks TLS only; connect with TLS (--tls or --ca-file)");
    }
    struct tls_credentials *credentials = connection->listener->credentials;
    if (!credentials) {
        return runtime_stopping_error(error);
    }
    connection->tls = tls_create(credentials);
    return connection->tls || error_memory(error);
}

static void stop_reading(struct connection *connection)
{
    connection->reading = false;
    uv_read_stop(&connection->stream);
}

void connection_end_input(struct connection *connection)
{
    stop_reading(connection);
    list_remove(&connection->queue_link);
    connection->input_ended = true;
    if (connection->payload_left && connection->payload_sink) {
        connection->payload_sink(connection->payload_call, NULL, 0, 0);
    }
    connection->payload_left = 0;
    connection->listener->handler.on_input_end(connection);
    connection_ask_review(connection);
}

static void finish_input(struct connection *connection)
{
    /* The last request needs no newline. */
    if (connection->line.length > 0 && !connection->listener->runtime->stopping) {
        dispatch_held_line(connection);
        connection_recount(connection);
    }
    if (!connection->closing) {
        connection_end_input(connection);
        connection_tick(connection);
    }
}

/* An empty buffer makes libuv report UV_ENOBUFS, and leaves the bytes with the kernel. */
static void lend_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    (void)suggested;
    struct connection *connection = CONTAINER_OF(handle, struct connection, handle);
    struct listener *listener = connection->listener;
    bool ample = connection->claimed &&
                 connection_group_may_read(connection->group, &listener->runtime->io_budget, false);
    size_t size = ample ? sizeof listener->scratch : SMALL_READ;
    *buffer = (uv_buf_t){.base = listener->scratch, .len = may_read(connection) ? size : 0};
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *buffer);

/* Reads on, pauses or ends the input, whichever is due. */
static void update_reading(struct connection *connection)
{
    if (connection->input_ended) {
        return;
    }
    if (connection->end_seen && connection->backlog.length == 0) {
        finish_input(connection);
    } else if (!may_read(connection)) {
        stop_reading(connection);
        /* A connection that is not light needs no queue: connection_refund wakes it. */
        if (!is_light(connection)) {
            list_remove(&connection->queue_link);
        } else if (list_empty(&connection->queue_link)) {
            list_insert(&connection->group->queue, &connection->queue_link);
        }
    } else if (!connection->reading) {
        list_remove(&connection->queue_link);
        connection->reading = true;
        if (uv_read_start(&connection->stream, lend_buffer, on_read) != 0) {
            connection_close(connection);
        }
    }
}

static void take_bytes(struct connection *connection, const char *bytes, size_t size)
{
    struct error error;
    connection->active = clock_now();
    if (connection->first_bytes_at == 0 && !detect_tls(connection, bytes[0], &error)) {
        connection_close_with_error(connection, &error);
    } else {
        (connection->tls ? take_encrypted : take_input)(connection, bytes, size);
    }
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *buffer)
{
    struct connection *connection = CONTAINER_OF(stream, struct connection, stream);
    if (size > 0) {
        take_bytes(connection, buffer->base, (size_t)size);
    } else if (size == UV_EOF) {
        connection->end_seen = true;
    } else if (size < 0 && size != UV_ENOBUFS) {
        connection_close(connection);
    }
    update_reading(connection);
    /* libuv would read on for megabytes of a flood of requests before it served anyone else. */
    if (size == LISTENER_READ_SIZE && !connection->payload_left && !connection->input_ended) {
        stop_reading(connection);
        connection_ask_review(connection);
    }
}

void connection_resume(struct connection *connection)
{
    if (connection->backlog.length > 0 && may_work(connection)) {
        struct text backlog = connection->backlog;
        connection->backlog = (struct text){0};
        take_input(connection, backlog.data, backlog.length);
        text_free(&backlog);
    }
    update_reading(connection);
    connection_wake_next(connection->group);
}

void connection_wake_next(struct connection_group *group)
{
    if (list_empty(&group->queue)) {
        return;
    }
    struct connection *next = CONTAINER_OF(group->queue.next, struct connection, queue_link);
    if (next->backlog.length > 0 ? may_work(next) : may_read(next)) {
        list_remove(&next->queue_link);
        connection_ask_review(next);
    }
}
