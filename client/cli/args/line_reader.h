/* Reads a hand-written list from a file or stdin, a line at a time. */
#pragma once

#include <stdio.h>

#include "base/error.h"

struct line_reader {
    const char *name; /* for messages: the path, or "stdin" */
    size_t number;    /* of the latest line */
    FILE *stream;
    char *buffer;
    size_t capacity;
    struct error error;
};

/* "-" is stdin. Close the reader even after a failure. */
bool line_reader_open(struct line_reader *lines, const char *path, struct error *error);
/* The next line that is not blank, without a byte order mark or the white space at its ends. The
 * caller may alter it until the next call. NULL at the end, or after a failure. */
char *line_reader_next(struct line_reader *lines);
/* Fails if an earlier read failed. */
bool line_reader_close(struct line_reader *lines, struct error *error);
