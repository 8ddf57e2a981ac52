#include "server/dispatch.h"

#include <string.h>

#include "server/methods.h"
#include "server/server.h"

void dispatch_refuse(struct connection *connection, enum rpc_code code, const struct error *error)
{
    struct text reply = {0};
    rpc_open_reply(&reply, NULL);
    rpc_put_error(&reply, code, error);
    json_close_object(&reply);
    connection_send(connection, &reply);
}

/* The bytes follow whether or not the call is good, and must never be taken for requests. */
static void expect_payload(struct connection *connection, const cJSON *params)
{
    const cJSON *bytes = json_get(params, "bytes");
    bool usable = json_is_integer(bytes) && bytes->valuedouble > 0;
    connection->payload_left = usable ? (uint64_t)bytes->valuedouble : 0;
    connection->payload_sink = NULL;
}

/* Any call may carry a token. Every caller is trusted, so it is only checked for its type. */
static bool take_token(cJSON *params, struct error *error)
{
    const cJSON *token = field_get(params, "token");
    if (token && !cJSON_IsString(token)) {
        return error_set(error, ERROR_INVALID, "'token' must be a string");
    }
    if (cJSON_IsObject(params)) {
        cJSON_DeleteItemFromObjectCaseSensitive(params, "token");
    }
    return true;
}

/* A batch is taken in whole, so pausing its connection does not hold it back. */
static bool check_room(const struct call *call, struct error *error)
{
    const struct traffic *traffic = &call->server->traffic;
    return !call->batch || !traffic_spent(traffic) ||
           call->connection->held < traffic_share(traffic) ||
           error_set(error, ERROR_BUSY, "no room for the replies to this batch; split it");
}

static void dispatch_request(struct connection *connection, struct batch *batch, cJSON *message)
{
    struct rpc_request request;
    struct error error;
    bool valid = rpc_read_request(message, &request, &error);
    const struct method *method = request.method ? methods_find(request.method) : NULL;
    if (method && method->takes_payload && !batch) {
        expect_payload(connection, request.params);
    }
    struct call *call = call_create(connection, batch, request.id);
    if (!call) {
        connection_close(connection);
        return;
    }
    call->silent = valid && !request.id;
    if (!valid) {
        call_fail(call, RPC_INVALID_REQUEST, &error);
    } else if (!method) {
        error_set(&error, ERROR_NOT_FOUND, "there is no method '%.100s'; rpc.discover lists them",
                  request.method);
        call_fail(call, RPC_UNKNOWN_METHOD, &error);
    } else if (!check_room(call, &error) ||
               !take_token(cJSON_GetObjectItemCaseSensitive(message, "params"), &error) ||
               !methods_check(method, request.params, &error) ||
               !method->run(call, request.params, &error)) {
        call_finish(call, &error);
    }
}

static void dispatch_batch(struct connection *connection, cJSON *messages)
{
    int count = cJSON_GetArraySize(messages);
    if (count == 0 || count > DISPATCH_MAX_BATCH) {
        struct error error;
        error_set(&error, count ? ERROR_QUOTA : ERROR_INVALID,
                  "a batch holds from 1 to %d requests, not %d", DISPATCH_MAX_BATCH, count);
        dispatch_refuse(connection, RPC_INVALID_REQUEST, &error);
        return;
    }
    struct batch *batch = call_open_batch(connection);
    if (!batch) {
        connection_close(connection);
        return;
    }
    for (cJSON *message = messages->child; message; message = message->next) {
        dispatch_request(connection, batch, message);
    }
    call_close_batch(batch);
}

static bool is_blank(const char *line, size_t length)
{
    while (length &&
           (line[length - 1] == ' ' || line[length - 1] == '\t' || line[length - 1] == '\r')) {
        length--;
    }
    return length == 0;
}

/* A web page can make a browser post to a loopback port, with requests of its choice as the body.
 */
static bool is_http(const char *line, size_t length)
{
    return length >= 5 && (memcmp(line, "POST ", 5) == 0 || memcmp(line, "Host:", 5) == 0);
}

void dispatch_line(struct connection *connection, const char *line, size_t length)
{
    struct error error;
    if (is_blank(line, length)) {
        return;
    }
    if (is_http(line, length)) {
        error_set(&error, ERROR_INVALID, "this is not an HTTP server; send JSON-RPC, a line each");
        dispatch_refuse(connection, RPC_PARSE_ERROR, &error);
        connection_close(connection);
        return;
    }
    size_t max_values = traffic_max_values(&connection->server->traffic);
    cJSON *message = json_parse_bounded(line, length, max_values, &error);
    if (!message) {
        bool broken = error.kind == ERROR_INVALID;
        dispatch_refuse(connection, broken ? RPC_PARSE_ERROR : RPC_INVALID_REQUEST, &error);
    } else if (cJSON_IsArray(message)) {
        dispatch_batch(connection, message);
    } else {
        dispatch_request(connection, NULL, message);
    }
    cJSON_Delete(message);
}
