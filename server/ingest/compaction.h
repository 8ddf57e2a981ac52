/* Folds a graph's changes into new partitions: on request, and unasked once they have grown.
 *
 * Unasked, it keeps out of its owner's way. It is the administrator's job, so it takes none of the
 * owner's places, and it needs ample room in the owner's disk quota. It starts once the graph has
 * had no update for a while, and gives way to one that comes early in its work. Each such setback
 * doubles that while. A graph that never gets the time is rewritten by an update in the end. */
#pragma once

#include "server/ingest/ingests.h"

#define COMPACTION_FIRM_PERMILLE 500 /* from here on, updates wait for it */

/* Starts one that is due, unless another is under way. */
void compaction_tick(struct ingests *ingests);
/* Cancels that one, which a drain need not wait for. */
void compaction_stop(struct ingests *ingests);

/* Whether `owner` can spare the disk for a copy of `bytes` that it did not ask for. */
bool compaction_check_room(const struct tenant *owner, uint64_t bytes, struct error *error);
/* The most memory for the changes of one open version. Any thread. */
uint64_t compaction_max_overlay(const struct runtime *runtime);
