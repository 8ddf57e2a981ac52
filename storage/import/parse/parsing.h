/* Runs a format's reader over one input. One thread calls it, and it starts its own workers. */
#pragma once

#include "storage/import/parse/import_reader.h"

struct parsing_target {
    struct dictionary *dictionary;
    struct edge_file *edge_file;
    const char *vertices_name; /* the vertex file that restricted the dictionary */
    const char *vertices_header;
    uint64_t missing_edges; /* this and `vertices_header` are as in `struct edge_sink` */
    bool more_parts;        /* another input follows this one */
    bool needs_text; /* set, in place of an error, if the dictionary is numeric and an id is not */
};

/* If the input has several faults, the error is for the first. */
bool parsing_run(struct workspace *space, const struct import_input *input,
                 const struct import_layout *layout, struct parsing_target *target,
                 struct error *error);

/* Lets a reader's `begin` read beyond the sample. Calls `prescan` on the input from its start, with
 * a sink that takes no edges and serves only to report errors. */
typedef bool parsing_prescan_fn(void *context, struct lines *lines, struct edge_sink *sink);
bool parsing_prescan(const struct import_sample *sample, parsing_prescan_fn *prescan, void *context,
                     struct error *error);
