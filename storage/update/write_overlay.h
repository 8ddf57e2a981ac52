/* Stores the next version as an overlay on the graph's store. One thread. */
#pragma once

#include "storage/update/batch.h"

/* Sets `*written` to whether the overlay was written. If so, it also sets the report's facts and
 * its counts of replaced and removed edges. It writes nothing if the batch needs a rewrite. */
bool write_overlay_try(struct update_batch *batch, uint64_t most_changes, bool *written,
                       struct update_report *report, struct error *error);
