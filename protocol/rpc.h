/* The JSON-RPC 2.0 envelope, as a server reads and writes it. Any thread. */
#pragma once

#include "protocol/json.h"

#define RPC_PROTOCOL 1 /* raised when a method changes incompatibly */

enum rpc_code {
    RPC_PARSE_ERROR = -32700,
    RPC_INVALID_REQUEST = -32600,
    RPC_UNKNOWN_METHOD = -32601,
    RPC_INVALID_PARAMS = -32602,
    RPC_FAILED = -32000,
};

/* The pointers are borrowed from the parsed message. */
struct rpc_request {
    const cJSON *id; /* NULL for a notification */
    const char *method;
    const cJSON *params; /* may be NULL */
};

/* Checks the envelope. Even on failure, `request` holds whichever members could be read. */
bool rpc_read_request(const cJSON *message, struct rpc_request *request, struct error *error);

/* To write a reply, call rpc_open_reply, then either put a value under the key "result" or call
 * rpc_put_error, then call json_close_object. */
void rpc_open_reply(struct text *out, const cJSON *id);
void rpc_put_error(struct text *out, enum rpc_code code, const struct error *error);
/* Returns the JSON-RPC code for a method's failure. */
enum rpc_code rpc_code_of(const struct error *error);
