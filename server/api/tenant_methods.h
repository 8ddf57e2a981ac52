/* The methods tenant.*. Changes take turns: each is checked against what the one before it left,
 * written to the catalogue, and only then put in force. */
#pragma once

#include "server/net/call.h"
#include "server/recovery/adoption.h"

method_fn tenant_methods_list;
method_fn tenant_methods_info;
method_fn tenant_methods_add;
method_fn tenant_methods_set;
method_fn tenant_methods_rotate;
method_fn tenant_methods_revoke;
method_fn tenant_methods_remove;

/* For an administrator's call that adopts the orphans of a lost tenant. */
tenant_restore_fn tenant_methods_restore;
