/* The bytes of one input file, ready for a format's reader: decompressed if need be and, unless the
 * format is raw, converted to UTF-8 whose lines end with LF or CRLF. One thread at a time. */
#pragma once

#include "storage/import/bytes/transcoder.h"

/* Where an input is stored, and what the streams that were opened on it have found. */
struct input_record {
    struct byte_stream_file file;
    uint64_t length;                 /* the most decompressed bytes that one stream has read */
    struct transcoder_findings text; /* the charset has no name if the input is raw */
};

struct input_stream;

/* `space` and `input` must outlive the stream. */
struct input_stream *input_stream_open(struct workspace *space, const struct import_input *input,
                                       bool raw, struct error *error);
/* Accepts NULL. */
void input_stream_close(struct input_stream *stream);

/* Sets `*count` to `size`, or to less at the end of the input. */
bool input_stream_read(struct input_stream *stream, char *bytes, size_t size, size_t *count,
                       struct error *error);

/* Reports how much of the file has been read. */
void input_stream_report_progress(const struct input_stream *stream);

/* Damaged compressed data is often parsed before its checksum is reached. After a reader has
 * refused an input, this function reads further, and replaces `error` if it finds such damage. */
void input_stream_check_damage(struct workspace *space, const struct import_input *input,
                               struct error *error);
