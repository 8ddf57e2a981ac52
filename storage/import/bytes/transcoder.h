/* Converts a byte stream to UTF-8 whose lines end with LF or CRLF. One thread at a time. Opening
 * and closing map and unmap memory in the workspace. */
#pragma once

#include "storage/import/bytes/byte_stream.h"
#include "storage/import/bytes/charset.h"

/* What the transcoder has learnt about the text so far. */
struct transcoder_findings {
    struct charset charset;
    bool bare_returns; /* carriage returns alone end its lines */
    bool end_mark;     /* a Ctrl-Z at its end was dropped */
};

struct transcoder;

/* `stream` must be unread. All arguments must outlive the transcoder, which keeps `findings` up to
 * date. */
struct transcoder *transcoder_open(struct workspace *space, struct byte_stream *stream,
                                   const char *name, struct transcoder_findings *findings,
                                   struct error *error);
/* Accepts NULL. */
void transcoder_close(struct transcoder *transcoder);

/* Sets `*count` to `size`, or to less at the end of the text. */
bool transcoder_read(struct transcoder *transcoder, char *bytes, size_t size, size_t *count,
                     struct error *error);
