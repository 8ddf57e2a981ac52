/* Schedules background compactions. A compaction merges a graph's accumulated changes into new
 * partitions. It runs on request (graph.compact), or in the background once the changes have grown.
 *
 * A background compaction avoids hindering the graph's owner. It is the administrator's job, so it
 * does not count against the owner's limits on jobs, and it needs ample room in the owner's disk
 * quota. It starts once the graph has had no update for a quiet period, and is cancelled if an
 * update arrives early in its work. Each such setback doubles the quiet period. If a graph is never
 * quiet for long enough, an update eventually rewrites it. */
#pragma once

#include "server/ingest/ingests.h"

/* From this progress on, an update waits for the compaction instead of cancelling it. */
#define COMPACTION_NO_CANCEL_PERMILLE 500

/* Starts a background compaction if one is due and none is under way. Loop thread. */
void compaction_tick(struct ingests *ingests);
/* Cancels the background compaction, so that a drain need not wait for it. Loop thread. */
void compaction_stop(struct ingests *ingests);

/* Whether `owner`'s disk quota has ample room for a background compaction that writes `bytes`. */
bool compaction_check_room(const struct tenant *owner, uint64_t bytes, struct error *error);
/* The most memory for the changes of one open version. Any thread. */
uint64_t compaction_max_overlay(const struct runtime *runtime);
