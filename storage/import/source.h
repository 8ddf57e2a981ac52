/* The bytes of an input file, decompressed if its content says so. One thread at a time. */
#pragma once

#include "storage/import/workspace.h"

struct source;

/* Both arguments must outlive the source. */
struct source *source_open(struct workspace *space, const struct import_input *input,
                           struct error *error);
/* Accepts NULL. */
void source_close(struct source *source);

/* Sets `*count` to `size`, or to less at the end of the input. */
bool source_read(struct source *source, char *bytes, size_t size, size_t *count,
                 struct error *error);

/* Static: "none" or "gzip". */
const char *source_compression(const struct source *source);
/* Reports how much of the file has been read. */
void source_report_progress(const struct source *source);
