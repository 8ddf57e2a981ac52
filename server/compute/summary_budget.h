/* Accounts for the memory of long summaries, such as a path of many ids. That memory is part of the
 * I/O budget, and also counts against the memory quota of the job's tenant. It is reserved before a
 * summary is written, and returned once the job is settled. Loop thread only. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/util.h"

/* A summary up to this size needs no reservation: it fits in the memory that its job was charged
 * while queued. */
#define SUMMARY_SHORT (2 * KIB)

struct runtime;
struct tenant;

/* Starts from {0}. */
struct summary_budget {
    uint64_t bytes; /* held by all tenants together */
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
