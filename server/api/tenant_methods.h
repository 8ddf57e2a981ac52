/* The methods tenant.*. Changes to tenants are queued and run one at a time. Each is checked
 * against the state that the previous one left, is written to the catalogue, and only then takes
 * effect. */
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

/* Adds a tenant again when orphan.adopt finds that an orphan's owner is missing. */
tenant_restore_fn tenant_methods_restore;
