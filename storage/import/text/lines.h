/* Cuts an input into blocks of whole lines, which can be parsed independently. One thread at a
 * time. */
#pragma once

#include "storage/import/text/input_stream.h"

#define LINES_BLOCK (256 * KIB)

struct line_block {
    uint64_t first_line; /* from 1 */
    size_t length;       /* 0 at the end of the input; otherwise the last byte is a line feed */
    bool continues;      /* its only line goes on in the next block */
    char text[LINES_BLOCK + 16];
};

struct lines {
    struct workspace *space;
    struct input_stream *stream;
    const struct import_input *input;
    const char *name;
    bool raw;
    uint64_t next_line;
    bool prescanning;         /* this pass does not count towards the progress */
    bool lacks_final_newline; /* the input's last line had no line feed */
    char *carry;              /* the unfinished line after the last block */
    size_t carried;
};

/* Follow with lines_close, also after a failure. `raw` is for an input that is not text. */
bool lines_open(struct lines *lines, struct workspace *space, const struct import_input *input,
                bool raw, struct error *error);
void lines_close(struct lines *lines);
/* Starts again from the first byte. */
bool lines_rewind(struct lines *lines, struct error *error);

/* Reads the next block, and adds a line feed to a last line that lacks one. A line too long for a
 * block is cut between two fields, and each piece begins with the line's first field. */
bool lines_read(struct lines *lines, struct line_block *block, struct error *error);
/* Ends the block just read after `length` bytes, at a line's end; the rest is read again. */
void lines_unread(struct lines *lines, struct line_block *block, size_t length);
/* Replaces lines_read for a format that is not made of lines. Sets `*count` to `size`, or to less
 * at the end of the input. */
bool lines_read_bytes(struct lines *lines, char *bytes, size_t size, size_t *count,
                      struct error *error);
