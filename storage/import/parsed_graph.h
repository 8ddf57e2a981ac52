/* The first half of an import: reads the input files into a parsed graph. That is two scratch
 * files, one with the ids in order and one with the edges as pairs of id indexes. One thread calls
 * it. */
#pragma once

#include "storage/import/sort/edge_file.h"

struct parsed_graph {
    struct id_list ids;
    struct edge_file edge_file;
    uint64_t vertices;
    uint32_t *degrees;               /* by id index, in the workspace's memory */
    enum import_direction direction; /* from the user's option, or else from the files */
};

#define PARSED_GRAPH_EMPTY                                                                         \
    ((struct parsed_graph){.ids = ID_LIST_CLOSED, .edge_file.spool = SPOOL_CLOSED})

/* Reads the options' files into `parsed`, which starts as PARSED_GRAPH_EMPTY and may end with no
 * vertices. With ID_NUMBER, all ids become text if one is not a number. Follow with
 * parsed_graph_close, also after a failure. */
bool parsed_graph_read(struct parsed_graph *parsed, struct workspace *space,
                       const struct import_options *options, enum id_type type,
                       struct import_report *report, struct error *error);
void parsed_graph_close(struct parsed_graph *parsed);
