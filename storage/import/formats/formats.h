/* The list of input formats, and the detection of an input's format. To add a format:
 *
 *   1. Write formats/NAME.c, which defines a `struct import_reader` (parse/import_reader.h).
 *      binary.c is a short example of `read`, and dimacs.c is one of `parse`.
 *   2. Declare the reader below, and add it to the list in formats.c.
 *   3. Add the file to storage/import/meson.build, and describe it in docs/formats.md.
 *
 * formats/common/ has helpers for readers, and formats/csv/ has the code for delimited tables.
 * formats_examine is for the import's own thread; any thread may call the other functions. */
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
/* Finds a format by name or alias. Returns NULL for an unknown name, with an error that lists the
 * known ones. */
const struct import_reader *formats_find(const char *name, struct error *error);
/* Reads the start of an input and fills in its layout. If `reader` is NULL, it detects the format
 * from the content. */
bool formats_examine(struct workspace *space, const struct import_input *input,
                     const struct import_reader *reader, struct import_layout *layout,
                     struct error *error);
