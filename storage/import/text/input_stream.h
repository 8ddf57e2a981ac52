/* The bytes of an input: decompressed if its content says so and, unless it is raw, turned into
 * UTF-8 whose lines end with LF or CRLF. One thread at a time. */
#pragma once

#include "storage/import/bytes/transcoder.h"

/* Where an input lies, and what the sources opened on it have found. */
struct input_record {
    struct byte_stream_file file;
    uint64_t length;                 /* the most that was read of it, once decompressed */
    struct transcoder_findings text; /* the charset has no name if the input is raw */
};

struct input_stream;

/* Both arguments must outlive the source. */
struct input_stream *input_stream_open(struct workspace *space, const struct import_input *input,
                                       bool raw, struct error *error);
/* Accepts NULL. */
void input_stream_close(struct input_stream *stream);

/* Sets `*count` to `size`, or to less at the end of the input. */
bool input_stream_read(struct input_stream *stream, char *bytes, size_t size, size_t *count,
                       struct error *error);

/* Reports how much of the file has been read. */
void input_stream_report_progress(const struct input_stream *stream);

/* Damaged data is often parsed before its checksum is met. After a reader has refused an input,
 * this reads on, and puts any damage that it finds in the place of `error`. */
void input_stream_check_damage(struct workspace *space, const struct import_input *input,
                               struct error *error);
