/* Charges the import's memory budget for memory that is allocated outside the workspace, such as by
 * a library. One thread at a time may use a charge, and it may grow while other threads use the
 * workspace. */
#pragma once

#include "storage/import/support/workspace.h"

struct memory_charge {
    struct workspace *space;
    uint64_t bytes;
};

/* Raises the charge to at least `bytes`, or fails with ERROR_QUOTA: "`name`: `what` needs ...". */
bool memory_charge_raise(struct memory_charge *charge, uint64_t bytes, const char *name,
                         const char *what, struct error *error);
void memory_charge_release(struct memory_charge *charge);
