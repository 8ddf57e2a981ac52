/* Makes the next version of a stored graph from a batch of changes, or compacts a version by
 * merging its overlay into a new store. Either result goes into a new folder beside the graph's
 * own, which is never changed. Any thread that may block can call these. */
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
    /* The folder, memory, threads, disks and limits, and the hints for all the files. Its `parts`,
     * `vertices`, `consumed` and `hints.compact` are ignored. */
    struct import_options import;
    /* The most memory that an open version's changes may take; past that the graph is rewritten. */
    uint64_t max_overlay;
    /* These vertices and their edges are removed before any other change. Each part is read as a
     * vertex file, and `vertices` is not used. */
    struct update_files removed_vertices;
    /* If set, import.hints.duplicates merges the additions with one another and with the stored
     * edges. Otherwise the least weight that the batch gives an edge replaces the stored one. */
    bool has_duplicates;
    /* If set, a batch that would have the graph rewritten fails with ERROR_QUOTA instead. */
    bool overlay_only;
};

struct update_report {
    struct graph_facts facts; /* an empty `base` says that the graph was rewritten */
    uint64_t added;           /* added edges that the graph lacked after the removals */
    uint64_t replaced;        /* added edges that the graph already had */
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

/* Whether the version's overlay has grown enough to be compacted. Does not block. */
bool update_is_due(const struct graph_facts *facts, uint64_t max_overlay);
/* Whether compaction would change anything: the version has an overlay, or an earlier format. */
bool update_can_compact(const struct graph_facts *facts);
/* Like update_run without files, but it always rewrites the graph, and keeps the version's number.
 * The ids and id indexes stay the same; the vertices' numbers may change. */
bool update_compact(const struct update_options *options, struct import_control *control,
                    struct update_report *report, struct error *error);
