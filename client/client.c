#include "client/client.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/util.h"
#include "client/channel.h"
#include "protocol/json.h"

#define READ_SIZE (256 * KIB)
#define MAX_REPLY_SIZE (4 * GIB)

struct client {
    struct channel channel;
    bool lost;
    bool holding;
    char *token;
    char *as;
    uint64_t last_id;
    uint64_t replies; /* lines handed out */
    client_listener_fn *listener;
    void *context;
    struct text request;
    struct text input;
    size_t taken;   /* input before this has been handed out */
    size_t scanned; /* no newline lies in [taken, scanned) */
};

struct client *client_connect(const struct client_target *target, struct error *error)
{
    struct client *client = memory_zeroed(1, sizeof *client);
    if (!client) {
        error_memory(error);
        return NULL;
    }
    client->channel.fd = -1;
    bool copied = (!target->token || (client->token = memory_copy_string(target->token))) &&
                  (!target->as || (client->as = memory_copy_string(target->as)));
    if (!(copied || error_memory(error)) || !channel_open(&client->channel, target, error)) {
        client_close(client);
        return NULL;
    }
    return client;
}

void client_close(struct client *client)
{
    if (!client) {
        return;
    }
    channel_close(&client->channel);
    text_free(&client->input);
    text_free(&client->request);
    memory_free(client->token);
    memory_free(client->as);
    memory_free(client);
}

bool client_lost(const struct client *client)
{
    return client->lost;
}

bool client_idle(const struct client *client)
{
    return !client->lost && client->replies == client->last_id;
}

void client_listen(struct client *client, client_listener_fn *listener, void *context)
{
    client->listener = listener;
    client->context = context;
}

/* Returns whether the line is a notification, and if so passes it to the listener. Only the start
 * of the line is examined, since a reply may be too large to parse. */
static bool take_notification(struct client *client, const char *line, size_t length)
{
    static const char start[] = "{\"jsonrpc\":\"2.0\",\"method\":";
    if (strncmp(line, start, strlen(start)) != 0) {
        return false;
    }
    cJSON *message = client->listener ? json_parse(line, length, &(struct error){0}) : NULL;
    if (message) {
        client->listener(client->context, json_get(message, "params"));
    }
    cJSON_Delete(message);
    return true;
}

static bool mark_lost(struct client *client, int code, struct error *error)
{
    client->lost = true;
    return error_system(error, code, "lost the connection to the server");
}

/* Reads what has arrived, without waiting. */
static bool read_available(struct client *client, struct error *error)
{
    struct text *input = &client->input;
    if (client->taken > input->length / 2) {
        input->length -= client->taken;
        memmove(input->data, input->data + client->taken, input->length + 1);
        client->scanned -= client->taken;
        client->taken = 0;
    }
    char *end = input->length < MAX_REPLY_SIZE ? text_reserve(input, READ_SIZE) : NULL;
    if (!end) {
        return error_memory(error);
    }
    ssize_t count = channel_read(&client->channel, end, READ_SIZE);
    if (count > 0) {
        text_commit(input, (size_t)count);
        return true;
    }
    return (count < 0 && (errno == EAGAIN || errno == EINTR)) ||
           mark_lost(client, count < 0 ? errno : 0, error);
}

/* Reads input while it waits to write, because the server stops reading from a client that leaves
 * replies unread. */
static bool send_all(struct client *client, const char *bytes, size_t size, struct error *error)
{
    while (size > 0) {
        ssize_t count = channel_write(&client->channel, bytes, size);
        if (count >= 0) {
            bytes += count;
            size -= (size_t)count;
            continue;
        }
        if (errno != EAGAIN && errno != EINTR) {
            return mark_lost(client, errno, error);
        }
        struct pollfd wanted = {.fd = client->channel.fd, .events = POLLIN | POLLOUT};
        if (poll(&wanted, 1, -1) > 0 && (wanted.revents & POLLIN) &&
            !read_available(client, error)) {
            return false;
        }
    }
    return true;
}

/* `*line` becomes NULL if the time runs out. */
static bool next_line(struct client *client, double timeout, char **line, size_t *length,
                      struct error *error)
{
    struct text *input = &client->input;
    double deadline = clock_now() + timeout;
    for (;;) {
        size_t unseen = input->length - client->scanned;
        char *newline = unseen ? memchr(input->data + client->scanned, '\n', unseen) : NULL;
        if (newline) {
            *newline = '\0';
            *line = input->data + client->taken;
            *length = (size_t)(newline - *line);
            client->taken = client->scanned = client->taken + *length + 1;
            if (take_notification(client, *line, *length)) {
                continue;
            }
            client->replies++;
            return true;
        }
        client->scanned = input->length;

        struct timespec left = clock_timespec(CLAMP(deadline - clock_now(), 0, 1e9));
        struct pollfd wanted = {.fd = client->channel.fd, .events = POLLIN};
        if (!channel_has_input(&client->channel) &&
            ppoll(&wanted, 1, timeout < 0 ? NULL : &left, NULL) == 0) {
            *line = NULL;
            return true;
        }
        if (!read_available(client, error)) {
            return false;
        }
    }
}

/* Before the server closes a connection, it sends the reason in a reply that has no id. */
static void read_disconnect_reason(struct client *client, struct error *error)
{
    struct client_reply reply;
    struct error cause;
    while (client_receive(client, 0, &reply, &cause)) {
        if (reply.id == 0) {
            return;
        }
        cJSON_Delete(reply.result);
    }
    if (cause.kind != ERROR_IO) {
        *error = cause;
    }
}

static void write_request(struct client *client, const char *method, const cJSON *params,
                          const void *bytes, size_t size)
{
    struct text *out = &client->request;
    json_open_object(out, NULL);
    json_put_string(out, "jsonrpc", "2.0");
    json_put_count(out, "id", ++client->last_id);
    json_put_string(out, "method", method);
    json_open_object(out, "params");
    const cJSON *param;
    cJSON_ArrayForEach (param, params) {
        json_put_value(out, param->string, param);
    }
    if (client->token) {
        json_put_string(out, "token", client->token);
    }
    if (client->as) {
        json_put_string(out, "as", client->as);
    }
    if (bytes) {
        json_put_count(out, "bytes", size);
    }
    json_close_object(out);
    json_close_object(out);
    text_append_string(out, "\n");
}

/* Sends the buffered requests, and `size` raw bytes after them. */
static bool send_requests(struct client *client, const void *bytes, size_t size,
                          struct error *error)
{
    struct text *request = &client->request;
    bool ok = !request->failed || error_memory(error);
    if (ok && !(send_all(client, request->data, request->length, error) &&
                send_all(client, bytes, size, error))) {
        read_disconnect_reason(client, error);
        ok = false;
    }
    text_clear(request);
    return ok;
}

uint64_t client_send_bytes(struct client *client, const char *method, cJSON *params,
                           const void *bytes, size_t size, struct error *error)
{
    write_request(client, method, params, bytes, size);
    cJSON_Delete(params);
    size = bytes ? size : 0;
    if (client->holding) {
        text_append(&client->request, bytes, size);
        return client->last_id;
    }
    return send_requests(client, bytes, size, error) ? client->last_id : 0;
}

void client_hold(struct client *client)
{
    client->holding = true;
}

bool client_flush(struct client *client, struct error *error)
{
    client->holding = false;
    return send_requests(client, NULL, 0, error);
}

uint64_t client_send(struct client *client, const char *method, cJSON *params, struct error *error)
{
    return client_send_bytes(client, method, params, NULL, 0, error);
}

char *client_receive_line(struct client *client, size_t *length, struct error *error)
{
    char *line;
    return next_line(client, CLIENT_FOREVER, &line, length, error) ? line : NULL;
}

static void read_error(const cJSON *object, const cJSON *kind_holder, struct error *error)
{
    error_set(error, error_kind_parse(json_get_string(kind_holder, "kind", "")), "%s",
              json_get_string(object, "message", "the server gave no reason"));
}

bool client_parse_reply(const char *line, size_t length, struct client_reply *reply,
                        struct error *error)
{
    *reply = (struct client_reply){0};
    cJSON *message = json_parse(line, length, error);
    const cJSON *id = json_get(message, "id");
    const cJSON *refusal = json_get(message, "error");
    if (refusal) {
        read_error(refusal, json_get(refusal, "data"), &reply->refusal);
    }
    if (json_is_integer(id) && id->valuedouble > 0 && (refusal || json_get(message, "result"))) {
        reply->id = (uint64_t)id->valuedouble;
        reply->result = cJSON_DetachItemFromObjectCaseSensitive(message, "result");
    } else if (refusal) {
        *error = reply->refusal;
    } else {
        error_set(error, ERROR_CORRUPT, "the reply is not one of graphshared's; check the address");
    }
    cJSON_Delete(message);
    return reply->id != 0;
}

bool client_receive(struct client *client, double timeout, struct client_reply *reply,
                    struct error *error)
{
    *reply = (struct client_reply){0};
    char *line;
    size_t length;
    return next_line(client, timeout, &line, &length, error) &&
           (!line || client_parse_reply(line, length, reply, error));
}

cJSON *client_call(struct client *client, const char *method, cJSON *params, struct error *error)
{
    uint64_t id = client_send(client, method, params, error);
    struct client_reply reply;
    if (id == 0 || !client_receive(client, CLIENT_FOREVER, &reply, error)) {
        return NULL;
    }
    if (reply.id != id) {
        cJSON_Delete(reply.result);
        error_set(error, ERROR_INTERNAL, "%s was answered with another call's reply", method);
        return NULL;
    }
    if (!reply.result) {
        *error = reply.refusal;
    }
    return reply.result;
}

cJSON *client_wait(struct client *client, const char *job, double timeout, struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    if (!cJSON_AddStringToObject(params, "job", job) ||
        (timeout >= 0 && !cJSON_AddNumberToObject(params, "timeout", timeout))) {
        cJSON_Delete(params);
        error_memory(error);
        return NULL;
    }
    return client_call(client, "job.wait", params, error);
}

bool client_job_ended(const cJSON *record)
{
    const char *state = json_get_string(record, "state", "");
    return strcmp(state, "queued") != 0 && strcmp(state, "running") != 0;
}

bool client_job_done(const cJSON *record, struct error *error)
{
    const char *state = json_get_string(record, "state", "unknown");
    const cJSON *cause = json_get(record, "error");
    if (strcmp(state, "done") == 0) {
        return true;
    }
    if (cJSON_IsObject(cause)) {
        read_error(cause, cause, error);
        return false;
    }
    return error_set(error, ERROR_CONFLICT, "job %s is %s", json_get_string(record, "job", "?"),
                     state);
}
