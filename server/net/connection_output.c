/* Writes replies to the socket. Under TLS they are encrypted a slice at a time, as the socket
 * drains, so that a large reply neither holds up the loop nor is in memory twice. */
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "base/memory.h"
#include "server/net/connection_private.h"
#include "server/net/tls.h"

#define SLICE (4 * (size_t)TLS_RECORD)
#define BEHIND_BYTES (32 << 10) /* in the socket, with the kernel's overhead */

struct outgoing {
    uv_write_t request;
    struct list link; /* while unencrypted */
    struct connection *connection;
    struct text text;
    size_t done;
};

/* Takes over `text`, unless it returns NULL. */
static struct outgoing *outgoing_create(struct connection *connection, struct text *text)
{
    struct outgoing *outgoing = text->failed ? NULL : memory_alloc(sizeof *outgoing);
    if (!outgoing) {
        /* Closing is the only way left to tell the client that no reply will come. */
        connection_close(connection);
        return NULL;
    }
    *outgoing = (struct outgoing){.connection = connection, .text = *text};
    *text = (struct text){0};
    list_init(&outgoing->link);
    connection_retain(connection);
    connection_charge(connection, sizeof *outgoing + outgoing->text.length);
    return outgoing;
}

static void outgoing_free(struct outgoing *outgoing)
{
    list_remove(&outgoing->link);
    connection_refund(outgoing->connection, sizeof *outgoing + outgoing->text.length);
    connection_release(outgoing->connection);
    text_free(&outgoing->text);
    memory_free(outgoing);
}

static bool has_unsent(const struct connection *connection)
{
    return uv_stream_get_write_queue_size(&connection->stream) > 0;
}

static void encrypt_replies(struct connection *connection)
{
    while (!list_empty(&connection->unencrypted) && !connection->peer_gone &&
           !has_unsent(connection)) {
        struct outgoing *reply = CONTAINER_OF(connection->unencrypted.next, struct outgoing, link);
        size_t size = MIN(reply->text.length - reply->done, SLICE);
        struct text encrypted = {0};
        if (!tls_encrypt(connection->tls, reply->text.data + reply->done, size, &encrypted)) {
            encrypted.failed = true;
        }
        reply->done += size;
        if (reply->done == reply->text.length) {
            outgoing_free(reply);
        }
        connection_write(connection, &encrypted);
    }
}

static void on_written(uv_write_t *request, int status)
{
    struct outgoing *outgoing = CONTAINER_OF(request, struct outgoing, request);
    struct connection *connection = outgoing->connection;
    outgoing_free(outgoing);
    if (status < 0) {
        connection_lose_peer(connection);
    }
    encrypt_replies(connection);
}

static void write_rest(struct connection *connection, struct text *bytes, size_t done)
{
    struct outgoing *outgoing = outgoing_create(connection, bytes);
    if (!outgoing) {
        return;
    }
    uv_buf_t rest = {.base = outgoing->text.data + done, .len = outgoing->text.length - done};
    if (uv_write(&outgoing->request, &connection->stream, &rest, 1, on_written) != 0) {
        outgoing_free(outgoing);
        connection_close(connection);
    }
}

void connection_write(struct connection *connection, struct text *bytes)
{
    if (!connection->peer_gone && bytes->failed) {
        connection_close(connection);
    } else if (!connection->peer_gone && bytes->length > 0) {
        uv_buf_t all = {.base = bytes->data, .len = bytes->length};
        int count = uv_try_write(&connection->stream, &all, 1);
        size_t done = count > 0 ? (size_t)count : 0;
        connection->queued += bytes->length;
        if (done < bytes->length) {
            write_rest(connection, bytes, done);
        }
    }
    text_free(bytes);
}

void connection_send(struct connection *connection, struct text *reply)
{
    text_append(reply, "\n", 1);
    bool secure = connection->tls && tls_established(connection->tls);
    if (secure && !connection->peer_gone) {
        struct outgoing *outgoing = outgoing_create(connection, reply);
        if (outgoing) {
            list_insert(&connection->unencrypted, &outgoing->link);
            encrypt_replies(connection);
        }
    } else if (!connection->tls || connection->queued == 0) {
        /* Until a handshake has been answered, the reason for a refusal can go in the clear. */
        connection_write(connection, reply);
    }
    text_free(reply);
}

bool connection_is_behind(const struct connection *connection)
{
    int fd;
    int unread;
    return connection->peer_gone || has_unsent(connection) ||
           !list_empty(&connection->unencrypted) ||
           (uv_fileno(&connection->handle, &fd) == 0 && ioctl(fd, SIOCOUTQ, &unread) == 0 &&
            unread > BEHIND_BYTES);
}

void connection_drop_unencrypted(struct connection *connection)
{
    LIST_EACH (link, &connection->unencrypted) {
        outgoing_free(CONTAINER_OF(link, struct outgoing, link));
    }
}

void connection_shutdown_tls(struct connection *connection)
{
    /* A client whose replies were cut short must not be told that they are complete. */
    if (!connection->tls || connection->peer_gone || !list_empty(&connection->unencrypted)) {
        return;
    }
    struct text notice = {0};
    tls_end(connection->tls, &notice);
    if (notice.length > 0) {
        uv_try_write(&connection->stream, &(uv_buf_t){notice.data, notice.length}, 1);
    }
    text_free(&notice);
}

void connection_refuse(struct connection *connection, enum rpc_code code, const struct error *error)
{
    struct text reply = {0};
    rpc_open_reply(&reply, NULL);
    rpc_put_error(&reply, code, error);
    json_close_object(&reply);
    connection_send(connection, &reply);
}
