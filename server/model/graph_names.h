/* Moves a name from one graph to another in one commit, for an import that replaces a graph.
 *
 * The catalogue runs writes in order and finishes them in the same order. So a replacement finds
 * the same old graph on disk when it runs as in memory when it finishes, whatever was asked for
 * before it. Changes to the old graph that come after it are refused until it has finished. */
#pragma once

#include "server/model/graphs.h"

/* These three serve the commit that stores the imported graph `entry` in place of any graph of the
 * same name. Call the first just before that write is queued, and the second within the write. Call
 * the third when the write finishes and, on success, before the new graph becomes ready. */
void graph_names_begin_replacing(struct graph_entry *entry);
bool graph_names_store_replacement(struct database *database, const struct graph_record *record,
                                   struct error *error);
void graph_names_end_replacing(struct graph_entry *entry, bool stored);

/* Whether a change to a ready graph may be queued now; ERROR_BUSY while it is being replaced. */
bool graph_names_check_stable(const struct graph_entry *entry, struct error *error);
