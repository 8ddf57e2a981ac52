/* The bytes of an input: decompressed if its content says so and, unless it is raw, turned into
 * UTF-8 whose lines end with LF or CRLF. One thread at a time. */
#pragma once

#include "storage/import/bytes/transcoder.h"

/* Where an input lies, and what the sources opened on it have found. */
struct source_record {
    struct inflow_file file;
    uint64_t length;                 /* the most that was read of it, once decompressed */
    struct transcoder_findings text; /* the charset has no name if the input is raw */
};

struct source;

/* Both arguments must outlive the source. */
struct source *source_open(struct workspace *space, const struct import_input *input, bool raw,
                           struct error *error);
/* Accepts NULL. */
void source_close(struct source *source);

/* Sets `*count` to `size`, or to less at the end of the input. */
bool source_read(struct source *source, char *bytes, size_t size, size_t *count,
                 struct error *error);

/* Reports how much of the file has been read. */
void source_report_progress(const struct source *source);

/* Damaged data is often parsed before its checksum is met. After a reader has refused an input,
 * this reads on, and puts any damage that it finds in the place of `error`. */
void source_blame_damage(struct workspace *space, const struct import_input *input,
                         struct error *error);
