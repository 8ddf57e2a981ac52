/* The table of JSON-RPC methods, in methods.c. The server checks each request against the table,
 * and builds the reply to rpc.discover from it.
 *
 * To add a method:
 * 1. Write its handler, a method_fn (see server/net/call.h), in this folder, and declare it in a
 *    header that methods.c includes. A new .c file goes into server/meson.build. graph_methods_info
 *    is a short example, and graph_rename.c one that replies later.
 * 2. Add a row to `table` in methods.c: the name, the handler, a line of help, what the method
 *    returns, and its parameters. Set `for_admin` if only administrators may call it. dispatch.c
 *    identifies the caller and checks the parameters before the handler runs.
 * 3. In tests/e2e, add the name to METHODS in server/test_protocol.py, and to one of HIDES, DENIES
 *    and ANSWERS in tenants/test_tenants.py. A required parameter with a new name needs a value in
 *    aim_every_method there.
 * 4. Add the method to its table in docs/protocol.md.
 *
 * A handler runs on the loop thread and must not block. It reaches the server with
 * api_server(call), and must show call->caller.tenant only what that tenant may see. Then it does
 * one of three things:
 * - To reply now, it appends an object to call->reply under the key "result", calls
 *   call_finish(call, NULL), which frees the call, and returns true.
 * - To refuse, it sets `error` and returns false, without finishing the call.
 * - To reply later, it copies what it needs from `params`, which are freed when it returns, into
 *   memory from call_make_state. It starts the slow part with pool_run, catalogue_read or
 *   catalogue_write, and returns true. The completion callback calls call_finish exactly once. */
#pragma once

#include "base/suggest.h"
#include "protocol/field.h"
#include "server/net/call.h"

#define METHOD_MAX_FIELDS 24

struct method {
    const char *name;
    method_fn *run;
    const char *help;
    const char *result;                     /* what it returns, in words */
    struct field fields[METHOD_MAX_FIELDS]; /* up to the first without a name */
    /* Its parameter `bytes` counts raw bytes that follow the request's line. */
    bool takes_payload;
    bool for_admin;
};

/* Returns NULL if no method has that name. */
const struct method *methods_find(const char *name);
/* For an unknown `name`: a phrase for the error message that suggests a similar method. */
struct suggest_text methods_suggest(const char *name);
bool methods_check(const struct method *method, const cJSON *params, struct error *error);
