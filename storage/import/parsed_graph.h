/* A graph on its way in: its ids in order, and its edges by rank, both in scratch files. */
#pragma once

#include "storage/import/sort/edge_file.h"

struct parsed_graph {
    struct id_list ids;
    struct edge_file edge_file;
    uint64_t vertices;
    uint32_t *degrees;               /* by rank, in the workspace's memory */
    enum import_direction direction; /* as the user or else the files say */
};

#define PARSED_GRAPH_EMPTY                                                                         \
    ((struct parsed_graph){.ids = ID_LIST_CLOSED, .edge_file.spool = SPOOL_CLOSED})

/* Reads the options' files into an empty haul, which may stay empty. With ID_NUMBER, the ids become
 * text if one is no number. Follow with parsed_graph_close, also after a failure. */
bool parsed_graph_read(struct parsed_graph *parsed, struct workspace *space,
                       const struct import_options *options, enum id_type type,
                       struct import_report *report, struct error *error);
void parsed_graph_close(struct parsed_graph *parsed);
