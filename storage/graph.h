/* An open version of a stored graph: its facts, ids and page directory. Immutable and counted by
 * reference, so any thread may use it. */
#pragma once

#include "base/budget.h"
#include "base/error.h"
#include "storage/facts.h"
#include "storage/ids.h"

struct graph;

/* Reads the manifest alone. A newer format is ERROR_INVALID, damage ERROR_CORRUPT. */
bool graph_read_facts(const char *folder, struct graph_facts *facts, struct error *error);

/* Reads the manifest and the page directory, whose memory stays reserved in `budget` until the
 * graph closes; ERROR_BUSY if there is no room. The caller gets a reference. */
struct graph *graph_open(const char *folder, struct budget *budget, struct error *error);
struct graph *graph_retain(struct graph *graph);
/* Accepts NULL. The last release of a discarded graph deletes files, so it may block. */
void graph_release(struct graph *graph);

const struct graph_facts *graph_facts(const struct graph *graph);
/* Borrowed: retain it to keep it past the graph. */
struct ids *graph_ids(const struct graph *graph);

/* Has the last release call graph_remove_lists. */
void graph_discard(struct graph *graph);
bool graph_is_discarded(const struct graph *graph);
/* Deletes all but the manifest and the ids, which results still need. */
bool graph_remove_lists(const char *folder, struct error *error);
