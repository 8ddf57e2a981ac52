/* Makes the next version of a stored graph from a batch of changes, or the same version without its
 * overlay. Either goes into a new folder, beside the graph's own, which is never touched. */
#pragma once

#include "storage/graph/graph.h"
#include "storage/import/import.h"

struct update_files {
    const struct import_input *parts;
    size_t part_count;            /* may be 0 */
    struct import_input vertices; /* path NULL if there is none */
};

struct update_options {
    const struct graph *graph;
    struct update_files removals; /* applied before the additions; their weights are ignored */
    struct update_files additions;
    /* The folder, memory, threads, disks and limits, and the hints for all the files. Its own
     * files, `consumed` and the hint on layout do not count. */
    struct import_options import;
    /* The most memory that an open version's changes may take; past that the graph is rewritten. */
    uint64_t max_overlay;
    /* These go first of all, with their edges. Each part is read as a vertex file is, and
     * `vertices` is not used. */
    struct update_files removed_vertices;
    /* If set, import.hints.duplicates merges the additions with one another and with the stored
     * edges. Otherwise the least weight that the batch gives an edge replaces the stored one. */
    bool has_duplicates;
    /* If set, a batch that would have the graph rewritten fails with ERROR_QUOTA instead. */
    bool overlay_only;
};

struct update_report {
    struct graph_facts facts; /* an empty `base` says that the graph was rewritten */
    uint64_t added;           /* edges that were not there, after the removals */
    uint64_t replaced;        /* edges that were, and were given again */
    uint64_t removed;         /* edges, including those of removed vertices */
    uint64_t absent;          /* removals that found no edge or no vertex */
    uint64_t new_vertices;    /* including removed ones that the additions brought back */
    uint64_t removed_vertices;
    struct import_notes notes;
};

/* Blocks until the next version is durable. On failure the folder is removed. If it lacked memory,
 * the error is an import's. */
bool update_run(const struct update_options *options, struct import_control *control,
                struct update_report *report, struct error *error);

/* Whether the version's overlay has grown so that it should be folded in. Does not block. */
bool update_is_due(const struct graph_facts *facts, uint64_t max_overlay);
/* As update_run without files, but it always rewrites, and keeps the version's number. The ids and
 * their ranks stay; the vertices' numbers do not. */
bool update_compact(const struct update_options *options, struct import_control *control,
                    struct update_report *report, struct error *error);
