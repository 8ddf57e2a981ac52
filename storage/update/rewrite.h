/* Writes a new store for a graph with a batch applied, as an import of the resulting edges would.
 * One thread calls it. */
#pragma once

#include "storage/update/batch.h"

/* Sets the report's facts, and its counts of replaced and removed edges. */
bool rewrite_run(struct update_batch *batch, uint64_t version, uint32_t disks,
                 struct update_report *report, struct error *error);
