/* The list of input formats. */
#pragma once

#include "storage/import/parse/import_reader.h"

extern const struct import_reader mtx_reader;
extern const struct import_reader mtx_bipartite_reader;
extern const struct import_reader dimacs_reader;
extern const struct import_reader ligra_reader;
extern const struct import_reader graphml_reader;
extern const struct import_reader gml_reader;
extern const struct import_reader pajek_reader;
extern const struct import_reader metis_reader;
extern const struct import_reader binary_pairs_reader;
extern const struct import_reader binary_triples_reader;
extern const struct import_reader konect_reader;
extern const struct import_reader csv_reader;
extern const struct import_reader tsv_reader;
extern const struct import_reader edgelist_reader;
extern const struct import_reader adjacency_reader;
/* Reads the vertex file; not a format that users can name. */
extern const struct import_reader vertexlist_reader;

/* Whether the input's name has this extension, as "a.mtx" and "a.mtx.gz" have "mtx". */
bool formats_has_extension(const struct import_sample *sample, const char *extension);
/* NULL for an unknown name, with an error that lists the known ones. */
const struct import_reader *formats_find(const char *name, struct error *error);
/* Looks at the start of an input. With `reader` NULL, it tells the format by content. */
bool formats_examine(struct workspace *space, const struct import_input *input,
                     const struct import_reader *reader, struct import_layout *layout,
                     struct error *error);
