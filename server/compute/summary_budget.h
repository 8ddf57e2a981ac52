/* The memory for long summaries, such as a path of many ids. It is part of the I/O budget's, and
 * also counts against the memory quota of the job's tenant. It is taken before a summary is
 * written, and given back once the job is in the catalogue. Loop thread only. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/util.h"

/* A summary up to this size takes the place of what its job needed while it was queued. */
#define SUMMARY_SHORT (2 * KIB)

struct runtime;
struct tenant;

/* Starts from {0}. */
struct summary_budget {
    uint64_t bytes; /* that all tenants hold */
};

/* The length at which a new summary of the tenant's is cut. */
uint64_t summary_budget_limit(const struct tenant *tenant);
/* The length at which a summary is cut when it is read from the catalogue. */
uint64_t summary_budget_stored_limit(const struct runtime *runtime);

/* Whether the tenant may take as much as its limit now. */
bool summary_budget_has_room(const struct summary_budget *summaries, const struct tenant *tenant);
void summary_budget_take(struct summary_budget *summaries, struct tenant *tenant, uint64_t length);
void summary_budget_return(struct summary_budget *summaries, struct tenant *tenant,
                           uint64_t length);
