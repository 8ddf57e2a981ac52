/* The methods tenant.*. Changes take turns: each is checked against what the one before it left,
 * written to the catalogue, and only then put in force. */
#pragma once

#include "server/net/call.h"

method_fn tenant_methods_list;
method_fn tenant_methods_info;
method_fn tenant_methods_add;
method_fn tenant_methods_set;
method_fn tenant_methods_rotate;
method_fn tenant_methods_revoke;
method_fn tenant_methods_remove;

typedef void tenant_restored_fn(struct call *call, const struct error *error);

/* Adds a tenant that has no token, for an administrator's call, whose state it leaves alone. Unless
 * it fails at once it calls `then`, perhaps before it returns. */
bool tenant_methods_restore(struct call *call, const char *name, tenant_restored_fn *then,
                            struct error *error);
