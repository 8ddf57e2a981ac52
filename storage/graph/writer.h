/* Writes a graph's files. The caller has numbered the vertices and sorted the edges.
 *
 *   writer_open
 *   writer_add_number or writer_add_text, for every id in sorted order
 *   writer_set_order
 *   writer_add_edges for SIDE_OUT and, if the graph is directed, for SIDE_IN
 *   writer_commit
 *   writer_close, also after a failure at any point
 *
 * The ids, the order and each side are independent: they may be written in any order, each by a
 * thread of its own. The folder holds a graph only after the commit; if that is not reached, the
 * caller removes the folder. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "base/util.h"
#include "storage/format/facts.h"

/* The most memory that a writer holds. writer_set_order briefly needs one more bit for each
 * vertex. */
#define WRITER_MEMORY (3 * MIB)

struct writer_options {
    uint64_t vertices;
    uint64_t expected_entries; /* an estimate for one side, used only to size the partitions */
    uint64_t version;          /* 0 stands for 1 */
    bool directed;
    bool compact;   /* the caller still gives every entry; the writer drops the reverse ones */
    uint32_t disks; /* a bit for each disk to use, whose subfolder must exist; 0 for one */
    unsigned ranks; /* the MPI ranks that will share the partitions; 0 for one */
    enum vertex_order order;
    enum id_type id_type;
    uint64_t max_id; /* for ID_NUMBER */
    enum weight_type weight_type;
    uint64_t partition_pages; /* list pages in a partition; 0 lets the writer choose */
};

struct writer;

/* Creates `folder` if it is missing. */
struct writer *writer_open(const char *folder, const struct writer_options *options,
                           struct error *error);

bool writer_add_number(struct writer *writer, uint64_t id, struct error *error);
bool writer_add_text(struct writer *writer, const char *id, size_t length, struct error *error);
/* vertex_of[id_index] is the number of each vertex. The array is inverted in place. */
bool writer_set_order(struct writer *writer, vertex_t *vertex_of, struct error *error);

/* Appends entries to one side: neighbors[i] joins the list of owners[i]. Across all calls, the
 * pairs (owner, neighbour) must be strictly ascending. On SIDE_OUT the owner is the edge's source,
 * and on SIDE_IN its target. An undirected edge is given from both ends, a self-loop once.
 * `weights` holds `count` values of the weight type, or is NULL if that is WEIGHT_NONE. */
bool writer_add_edges(struct writer *writer, enum side side, const vertex_t *owners,
                      const vertex_t *neighbors, const void *weights, size_t count,
                      struct error *error);

/* Makes everything durable, then writes the manifest. */
bool writer_commit(struct writer *writer, struct graph_facts *facts, struct error *error);
/* Accepts NULL. */
void writer_close(struct writer *writer);
