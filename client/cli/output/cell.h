/* Writes one cell of a row in each of the output formats. */
#pragma once

#include "client/cursor.h"

struct cell_style {
    char separator; /* of CSV, TSV or an edge list; 0 for JSON */
    bool guard;     /* puts ' before text that a spreadsheet would run as a formula */
    bool terminal;  /* control characters are escaped */
};

/* Text is quoted as in RFC 4180 where it must be, and null is written as inf. Sets out->failed on
 * failure. */
void cell_write(struct text *out, struct cell cell, const struct cell_style *style);
/* The fast path for the usual cell, which needs no quoting or escaping. It is not for a terminal.
 * `out` needs room for cell.length bytes. Returns the end of the copy, or NULL if the cell needs
 * cell_write. */
char *cell_copy_plain(char *out, struct cell cell);
