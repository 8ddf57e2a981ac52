/* Accounts for the memory that describes graphs and their versions, which stays in use for as long
 * as they exist. Beyond a small allowance it is reserved in the memory budget, and each tenant may
 * use only a share. Loop thread only. */
#pragma once

#include "base/error.h"

struct model;
struct tenant;

/* Whether the tenant may have another graph or version. */
bool metadata_budget_check_room(const struct tenant *tenant, struct error *error);
/* Updates the reservation, if the budget has room for it. Call it periodically. */
void metadata_budget_tick(struct model *model);
