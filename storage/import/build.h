/* The second half of an import: numbers the vertices of a parsed graph, sorts its edges, and writes
 * the stored graph. One thread calls it. */
#pragma once

#include "storage/import/parsed_graph.h"

struct build_options {
    uint64_t version;
    bool directed;
    bool compact;
    uint32_t disks;
    enum import_duplicates duplicates;
    unsigned ranks;
};

/* Commits the graph in the workspace's folder. It consumes the contents of `parsed`, which the
 * caller must still close. */
bool build_graph(struct parsed_graph *parsed, struct workspace *space,
                 const struct build_options *options, struct graph_facts *facts,
                 struct error *error);
