/* Reads the id files of one folder. Once they are open, many threads may use them at once. Every
 * call blocks on reads, and a damaged page gives ERROR_CORRUPT. */
#pragma once

#include "base/text.h"
#include "storage/format/stream.h"

/* Start from {0}, and set the first four fields. */
struct id_files {
    char *folder; /* owned */
    uint64_t count;
    enum id_type type;
    unsigned key_size;
    struct stream keys; /* each id, or where its text ends */
    struct stream text;
    struct stream vertices;
    struct stream id_indexes;
};

/* Opens the files of the names and the id indexes. With `numbered`, it also opens the file of
 * vertex numbers. Call id_files_close even after a failure. */
bool id_files_open(struct id_files *files, bool numbered, struct error *error);
void id_files_close(struct id_files *files);

/* Like ids_read_names, for these files only. */
bool id_files_read_names(const struct id_files *files, uint64_t first, size_t count,
                         struct text *names, size_t *ends, struct error *error);
/* Adds the total length of those names to `*bytes`, without reading them. The ids must be text. */
bool id_files_measure_names(const struct id_files *files, uint64_t first, size_t count,
                            uint64_t *bytes, struct error *error);
/* Reads a range of values from `stream`, which is files->vertices or files->id_indexes. */
bool id_files_read_order(const struct id_files *files, const struct stream *stream, uint64_t first,
                         size_t count, uint32_t *values, struct error *error);
