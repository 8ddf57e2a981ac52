/* Writing one cell of a row in each of the output formats. */
#pragma once

#include "client/cursor.h"

struct cell_style {
    char separator; /* of CSV, TSV or an edge list; 0 for JSON */
    bool guard;     /* against spreadsheet formulas */
    bool terminal;  /* control characters are escaped */
};

/* Text is quoted as in RFC 4180 where it must be, and null is inf. Sets out->failed on failure. */
void cell_write(struct text *out, struct cell cell, const struct cell_style *style);
/* The quick way for a cell that any table holds as it is, as nearly all are; not for a terminal. It
 * needs room for cell.length bytes, and returns their end, or NULL if the cell is for cell_write.
 */
char *cell_copy_plain(char *out, struct cell cell);
