/* A batch of changes, read from its files and translated to a graph's vertex numbers. A new vertex
 * is one that the graph lacks, or one that the batch removes and then adds again. New vertices are
 * numbered after the graph's vertices, in the order of their ids. One thread. */
#pragma once

#include "storage/import/parsed_graph.h"
#include "storage/update/removed.h"

enum batch_part {
    BATCH_REMOVALS,
    BATCH_ADDITIONS,
    BATCH_PARTS,
};

struct update_batch {
    struct workspace *space;
    const struct graph *graph;
    struct {
        struct parsed_graph parsed;
        /* The vertex number for each of the part's id indexes, or VERTEX_NONE if a removal names an
         * unknown or removed vertex. */
        vertex_t *numbers;
    } parts[BATCH_PARTS];
    struct removed_vertices removed;
    enum import_duplicates rule; /* merges the additions that name the same edge */
    bool merges_stored; /* `rule` also merges the stored edge, which is otherwise replaced */
    uint64_t new_vertices;
    struct id_list new_ids;
    id_index_t *
        /* For each new vertex, how many of the graph's ids are less than its id. */
        insertion_points;
};

/* Follow with update_batch_close. */
void update_batch_init(struct update_batch *batch, struct workspace *space,
                       const struct graph *graph);
/* Reads the batch's files. Refuses additions that do not suit the graph's ids, weights or
 * direction. */
bool update_batch_read(struct update_batch *batch, const struct update_options *options,
                       struct error *error);
/* Closes the scratch files. The workspace frees the memory. */
void update_batch_close(struct update_batch *batch);

/* Maps one of the graph's id indexes to the next version's. Returns VERTEX_NONE if that vertex is
 * removed. */
id_index_t update_batch_next_id_index(const struct update_batch *batch, id_index_t id_index);
/* The next version's id index for a new vertex, which is counted from 0. */
id_index_t update_batch_new_id_index(const struct update_batch *batch, uint64_t new_vertex);

/* These set the error for an added edge that breaks the batch's rule, and return false. The first
 * is for an edge that the graph has already, and the second for one that duplicates_are_refused
 * rejects. */
bool update_batch_refuse_stored(struct update_batch *batch, vertex_t source, vertex_t target,
                                struct error *error);
bool update_batch_refuse_merged(struct update_batch *batch, vertex_t source, vertex_t target,
                                double merged, struct error *error);

/* Is called for each edge of a part, except removals that name an unknown or removed vertex. If the
 * graph is undirected, the source is the greater end. An edge without a weight weighs 1. */
typedef bool batch_edge_fn(void *context, vertex_t source, vertex_t target, double weight,
                           struct error *error);
bool update_batch_scan(struct update_batch *batch, enum batch_part part, batch_edge_fn *visit,
                       void *context, struct error *error);
