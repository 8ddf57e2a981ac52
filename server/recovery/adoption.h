/* The work of orphan.adopt, which puts orphans (see model/orphans.h) back into the catalogue.
 * Orphans are adopted in list order, so graphs come before the results that need them. Each graph
 * is one commit, and so is each batch of results, so a crash leaves every orphan either adopted or
 * unchanged. If the catalogue has lost the owner too, that tenant is added again, without a token
 * or quotas. Shares are not restored. Loop thread only. */
#pragma once

#include "server/model/model.h"
#include "server/net/call.h"

typedef void tenant_restored_fn(struct call *call, const struct error *error);
/* Adds a tenant that has no token, and leaves the call's state alone. Unless it fails at once it
 * calls `then`, perhaps before it returns. */
typedef bool tenant_restore_fn(struct call *call, const char *name, tenant_restored_fn *then,
                               struct error *error);

/* Carries out the call, and returns as a method_fn does. `restore_tenant` adds a lost owner. */
bool adoption_start(struct model *model, struct call *call, const cJSON *params,
                    tenant_restore_fn *restore_tenant, struct error *error);
