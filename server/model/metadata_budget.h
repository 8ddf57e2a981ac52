/* The memory that describes graphs and their versions, which stays in use for as long as they
 * exist. What exceeds a small allowance comes out of the budget, and a tenant has a share of that.
 * Loop thread only. */
#pragma once

#include "base/error.h"

struct model;
struct tenant;

/* Whether the tenant may have another graph or version. */
bool metadata_budget_check_room(const struct tenant *tenant, struct error *error);
/* Brings the reservation in the budget up to date, as far as that has room. Call it now and then.
 */
void metadata_budget_tick(struct model *model);
