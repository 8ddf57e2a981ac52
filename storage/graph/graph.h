/* An open version of a stored graph. It has facts, ids, a store of partitions, and possibly an
 * overlay of changes to that store. A graph is immutable and reference-counted, so any thread may
 * use it. */
#pragma once

#include "base/budget.h"
#include "base/error.h"
#include "storage/format/facts.h"
#include "storage/graph/ids.h"

struct graph;
struct manifest;
struct overlay;
struct store;

/* Reads only the manifest. A newer format is ERROR_INVALID, and damage is ERROR_CORRUPT. */
bool graph_read_facts(const char *folder, struct graph_facts *facts, struct error *error);

/* Reads the manifest, the overlay and, unless another version has them open, the page directories.
 * Their memory stays reserved in `budget` until the graph closes, and the call fails with
 * ERROR_BUSY if the budget has no room. The caller gets a reference. */
struct graph *graph_open(const char *folder, struct budget *budget, struct error *error);
/* Like graph_open, but reads the page directories again instead of sharing an open store, so that
 * damage on disk is detected. */
struct graph *graph_open_afresh(const char *folder, struct budget *budget, struct error *error);
/* Like graph_open, for an MPI rank that holds only some of the partitions and no ids. */
struct graph *graph_open_part(const char *folder, struct budget *budget, struct error *error);
struct graph *graph_retain(struct graph *graph);
/* Accepts NULL. The last release of a discarded graph deletes files, so it may block. */
void graph_release(struct graph *graph);

const struct graph_facts *graph_facts(const struct graph *graph);
/* The memory that the open graph holds, including its store, which other versions may share. */
uint64_t graph_memory(const struct graph *graph);
/* These return borrowed pointers. Retain the ids or the store to use them after the graph
 * closes. */
const struct manifest *graph_manifest(const struct graph *graph);
struct ids *graph_ids(const struct graph *graph);
struct store *graph_store(const struct graph *graph);
/* Returns NULL if the version has no base, and so no overlay. */
const struct overlay *graph_overlay(const struct graph *graph, enum side side);

/* Declares that this version will get no more jobs, so its store need not stay cached for it. */
void graph_retire(struct graph *graph);
/* Deletes the files that graph_remove_lists does, either now or once nothing reads them. It may
 * block. */
void graph_discard(struct graph *graph);
/* Deletes everything except the manifest and the ids, which results still need. Note that a version
 * that names this folder as its `base` needs the lists for its jobs, and the ids for its
 * results. */
bool graph_remove_lists(const char *folder, struct error *error);
