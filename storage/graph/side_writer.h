/* Writes one side of a graph: its partitions and their directory. One thread at a time may use a
 * side writer. */
#pragma once

#include "storage/format/pack.h"
#include "storage/format/stream.h"
#include "storage/graph/writer.h"

struct side_writer {
    const struct writer_options *options;
    struct page_file file; /* of the open partition */
    struct stream_writer lists;
    struct stream_writer weights;
    struct stream_writer directory;
    struct stream unsynced[2]; /* the previous partition's lists and weights */
    struct pack pack;
    uint64_t partition_pages; /* pages finished in the open partition */

    /* The current list. More than a page of its entries is buffered, so that the pieces of a long
     * list fill their pages. */
    uint64_t owner;
    size_t held;
    vertex_t neighbors[2 * PAGE_MAX_ENTRIES];

    /* Totals, complete after side_writer_finish. */
    struct manifest_side counts;
    uint64_t entries;
    uint64_t bytes;
};

/* `writer` starts zeroed. `folder` and `options` must outlive it. */
bool side_writer_open(struct side_writer *writer, const char *folder, enum side side,
                      const struct writer_options *options, struct error *error);
/* Like writer_add_edges, for one or more entries of a single list. */
bool side_writer_add(struct side_writer *writer, vertex_t owner, const vertex_t *neighbors,
                     const void *weights, size_t count, struct error *error);
bool side_writer_finish(struct side_writer *writer, struct error *error);
/* May be called in any state. */
void side_writer_close(struct side_writer *writer);
