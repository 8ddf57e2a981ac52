#include "server/api/dispatch.h"

#include <string.h>

#include "server/api/methods.h"
#include "server/api/upload.h"
#include "server/server.h"

/* The client sends the announced raw bytes even if the call is refused, and they must never be
 * parsed as requests. */
static void expect_payload(struct connection *connection, const cJSON *params)
{
    const cJSON *bytes = json_get(params, "bytes");
    bool usable = json_is_integer(bytes) && bytes->valuedouble > 0;
    connection->payload_left = usable ? (uint64_t)bytes->valuedouble : 0;
    connection->payload_sink = NULL;
}

/* Takes `token` and `as` out of the params, so that no method can store or log them. */
static bool identify(struct call *call, cJSON *params, struct error *error)
{
    static const char *const keys[] = {"token", "as"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const cJSON *value = field_get(params, keys[i]);
        if (value && !cJSON_IsString(value)) {
            return error_set(error, ERROR_INVALID, "'%s' must be a string", keys[i]);
        }
    }
    if (!identity_establish(call->connection, json_get_string(params, "token", NULL),
                            json_get_string(params, "as", NULL), &call->caller, error)) {
        return false;
    }
    tenant_retain(call->caller.tenant);
    for (size_t i = 0; cJSON_IsObject(params) && i < COUNT_OF(keys); i++) {
        cJSON_DeleteItemFromObjectCaseSensitive(params, keys[i]);
    }
    return true;
}

static bool run(struct call *call, const struct method *method, const cJSON *params,
                struct error *error)
{
    if (method->for_admin && !tenant_is_admin(call->caller.tenant)) {
        return error_set(error, ERROR_DENIED,
                         "%s is for administrators; ask root or the user who runs the server",
                         method->name);
    }
    /* A batch arrives as one line, so pausing the connection cannot slow it. Each of its calls is
     * checked for room instead. */
    return (!call->batch || connection_check_room(call->connection, error)) &&
           methods_check(method, params, error) && method->run(call, params, error);
}

static void dispatch_request(struct connection *connection, struct call_batch *batch,
                             cJSON *message)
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
        return;
    }
    bool known = identify(call, cJSON_GetObjectItemCaseSensitive(message, "params"), &error);
    if (known && !method) {
        error_set(&error, ERROR_NOT_FOUND, "there is no method '%.100s'%s; rpc.discover lists them",
                  request.method, methods_suggest(request.method).text);
        call_fail(call, RPC_UNKNOWN_METHOD, &error);
    } else if (!known || !run(call, method, request.params, &error)) {
        call_finish(call, &error);
    }
}

static void dispatch_batch(struct connection *connection, cJSON *messages)
{
    unsigned count = (unsigned)cJSON_GetArraySize(messages);
    unsigned most = connection->listener->runtime->settings->max_batch;
    if (count == 0 || count > most) {
        struct error error;
        error_set(&error, count ? ERROR_QUOTA : ERROR_INVALID,
                  "a batch holds from 1 to %u requests, not %u%s", most, count,
                  count ? "; split it, or raise --max-batch" : "");
        connection_refuse(connection, RPC_INVALID_REQUEST, &error);
        return;
    }
    struct call_batch *batch = call_open_batch(connection);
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

static void dispatch_line(struct connection *connection, const char *line, size_t length)
{
    struct error error;
    if (is_blank(line, length)) {
        return;
    }
    if (is_http(line, length)) {
        error_set(&error, ERROR_INVALID, "this is not an HTTP server; send JSON-RPC, a line each");
        connection_close_with_error(connection, &error);
        return;
    }
    size_t max_values = io_budget_max_values(&connection->listener->runtime->io_budget);
    unsigned max_depth = connection->listener->runtime->settings->max_nesting;
    cJSON *message = json_parse_bounded(line, length, max_values, max_depth, &error);
    if (!message && error.kind == ERROR_BUSY) {
        /* The line may have been valid, and announced raw bytes that would now be parsed as
         * requests. */
        connection_close_with_error(connection, &error);
    } else if (!message) {
        bool broken = error.kind == ERROR_INVALID;
        connection_refuse(connection, broken ? RPC_PARSE_ERROR : RPC_INVALID_REQUEST, &error);
    } else if (cJSON_IsArray(message)) {
        dispatch_batch(connection, message);
    } else {
        dispatch_request(connection, NULL, message);
    }
    cJSON_Delete(message);
}

struct connection_handler dispatch_handler(struct server *server)
{
    return (struct connection_handler){
        .on_line = dispatch_line,
        .on_input_end = upload_drop_all,
        .on_access_change = upload_fail_revoked,
        .context = server,
    };
}
