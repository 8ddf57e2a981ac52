/* A part of an import's memory that is allocated elsewhere, as by a library. Each claim is for one
 * thread at a time, but may grow while other threads use the workspace. */
#pragma once

#include "storage/import/support/workspace.h"

struct memory_charge {
    struct workspace *space;
    uint64_t bytes;
};

/* Makes it at least `bytes`, or fails with ERROR_QUOTA: "`name`: `what` needs ...". */
bool memory_charge_raise(struct memory_charge *charge, uint64_t bytes, const char *name,
                         const char *what, struct error *error);
void memory_charge_release(struct memory_charge *charge);
