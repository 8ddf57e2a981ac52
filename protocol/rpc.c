#include "protocol/rpc.h"

#include <string.h>

bool rpc_read_request(const cJSON *message, struct rpc_request *request, struct error *error)
{
    const cJSON *id = json_get(message, "id");
    const cJSON *params = json_get(message, "params");
    bool usable_id = cJSON_IsString(id) || cJSON_IsNumber(id) || cJSON_IsNull(id);
    *request = (struct rpc_request){
        .id = usable_id ? id : NULL,
        .method = json_get_string(message, "method", NULL),
        .params = cJSON_IsNull(params) ? NULL : params,
    };
    if (strcmp(json_get_string(message, "jsonrpc", ""), "2.0") != 0 || !request->method) {
        return error_set(error, ERROR_INVALID,
                         "a request is an object such as "
                         "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"server.info\"}");
    }
    if (id && !usable_id) {
        return error_set(error, ERROR_INVALID, "a request's id must be a string or a number");
    }
    return !request->params || cJSON_IsObject(params) || cJSON_IsArray(params) ||
           error_set(error, ERROR_INVALID, "a request's params must be an object");
}

void rpc_open_reply(struct text *out, const cJSON *id)
{
    json_open_object(out, NULL);
    json_put_string(out, "jsonrpc", "2.0");
    json_put_value(out, "id", id);
}

void rpc_put_error(struct text *out, enum rpc_code code, const struct error *error)
{
    json_open_object(out, "error");
    json_put_number(out, "code", code);
    json_put_string(out, "message", error->message);
    json_open_object(out, "data");
    json_put_string(out, "kind", error_kind_name(error->kind));
    json_close_object(out);
    json_close_object(out);
}

enum rpc_code rpc_code_of(const struct error *error)
{
    return error->kind == ERROR_INVALID ? RPC_INVALID_PARAMS : RPC_FAILED;
}
