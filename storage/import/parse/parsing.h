/* Runs a reader over one input, on many threads. */
#pragma once

#include "storage/import/parse/import_reader.h"

struct parsing_target {
    struct dictionary *dictionary;
    struct edge_file *edge_file;
    const char *vertices_name; /* the vertex file that closed the dictionary */
    const char *vertices_header;
    uint64_t missing_edges; /* both as in `struct intake` */
    bool more_parts;        /* another input follows this one */
    bool needs_text; /* set, in place of an error, if the dictionary is numeric and an id is not */
};

/* Of several faults it reports the first in the input. */
bool parsing_run(struct workspace *space, const struct import_input *input,
                 const struct import_layout *layout, struct parsing_target *target,
                 struct error *error);

/* For a reader's `begin`: calls `look` on the input from its start, with an intake that takes no
 * edges and serves only to refuse. */
typedef bool parsing_prescan_fn(void *context, struct lines *lines, struct edge_sink *sink);
bool parsing_prescan(const struct import_sample *sample, parsing_prescan_fn *prescan, void *context,
                     struct error *error);
