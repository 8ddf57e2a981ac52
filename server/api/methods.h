/* The table of methods. It drives both the checking of requests and rpc.discover. */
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
    bool takes_payload;                     /* its `bytes` announces raw bytes after the line */
    bool for_admin;
};

/* NULL if there is none. */
const struct method *methods_find(const char *name);
/* The phrase that offers a method like `name`, which is none's. */
struct suggest_text methods_suggest(const char *name);
bool methods_check(const struct method *method, const cJSON *params, struct error *error);
