/* An open version of a stored graph: its facts and ids, a store of partitions, and perhaps an
 * overlay of changes to those. Immutable and counted by reference, so any thread may use it. */
#pragma once

#include "base/budget.h"
#include "base/error.h"
#include "storage/format/facts.h"
#include "storage/graph/ids.h"

struct graph;
struct manifest;
struct overlay;
struct store;

/* Reads the manifest alone. A newer format is ERROR_INVALID, damage ERROR_CORRUPT. */
bool graph_read_facts(const char *folder, struct graph_facts *facts, struct error *error);

/* Reads the manifest, the changes and, unless another version has them open, the page directories.
 * Their memory stays reserved in `budget` until the graph closes; ERROR_BUSY if there is no room.
 * The caller gets a reference. */
struct graph *graph_open(const char *folder, struct budget *budget, struct error *error);
/* The same, but it shares nothing, so that damage shows. */
struct graph *graph_open_afresh(const char *folder, struct budget *budget, struct error *error);
/* The same as graph_open, on a rank that has some of its partitions and no ids. */
struct graph *graph_open_part(const char *folder, struct budget *budget, struct error *error);
struct graph *graph_retain(struct graph *graph);
/* Accepts NULL. The last release of a discarded graph deletes files, so it may block. */
void graph_release(struct graph *graph);

const struct graph_facts *graph_facts(const struct graph *graph);
/* What it keeps in memory while it is open, with a store that other versions may share. */
uint64_t graph_memory(const struct graph *graph);
/* These are borrowed. Retain the ids or the store to keep them past the graph. */
const struct manifest *graph_manifest(const struct graph *graph);
struct ids *graph_ids(const struct graph *graph);
struct store *graph_store(const struct graph *graph);
/* NULL if the version is its store's own. */
const struct overlay *graph_overlay(const struct graph *graph, enum side side);

/* Says that it will get no more jobs, so that its store need not be kept for its sake. */
void graph_retire(struct graph *graph);
/* Does graph_remove_lists, now or when nothing reads them. It may block. */
void graph_discard(struct graph *graph);
/* Deletes all but the manifest and the ids, which results still need. While another version names
 * the folder as its `base`, that one needs the lists for its jobs, and the ids for its results. */
bool graph_remove_lists(const char *folder, struct error *error);
