/* Splits rows into cells, with the quoting of RFC 4180. Blanks around a cell are dropped, unless
 * they are inside its quotes. The text must lie in a `struct line_block`. Any thread. */
#pragma once

#include "storage/import/text/field.h"

#define CELLS_BLANKS ' ' /* as a delimiter: any run of spaces and tabs */
#define CELLS_WHOLE '\n' /* as a delimiter: a row is one cell */

struct cells {
    const char *at;
    const char *end;
    char delimiter;
    bool quotes;     /* a quote at the start of a cell begins a quoted cell */
    bool rewrite;    /* undo doubled quotes in place; the text must be writable */
    unsigned quoted; /* counts the quoted cells */
    unsigned breaks; /* counts the line feeds inside them */
};

enum cells_step {
    CELLS_MORE,
    CELLS_LAST,     /* the row has ended; here and below, `at` is on its line feed */
    CELLS_STRAY,    /* text follows a closing quote */
    CELLS_UNCLOSED, /* the text ends inside quotes */
};

/* Reads the next cell, whatever it holds. */
enum cells_step cells_read(struct cells *cells, struct field *cell);
/* Moves to the row's line feed. */
enum cells_step cells_skip_row(struct cells *cells);
/* Moves to the next line feed, even one inside quotes. */
void cells_skip_line(struct cells *cells);
/* The first character from `at` on that is not a blank around a cell. */
const char *cells_skip_padding(const struct cells *cells, const char *at);

/* Like cells_read, with a fast path for short numbers. */
ALWAYS_INLINE enum cells_step cells_next(struct cells *cells, struct field *cell)
{
    const char *at = cells->at;
    uint64_t word;
    unsigned digits = field_find_digits(at, &word);
    if (LIKELY(digits > 0 && (*at != '0' || digits == 1))) {
        const char *after = at + digits;
        *cell = field_of_digits(at, word, digits);
        if (*after == '\n' || (*after == '\r' && after[1] == '\n')) {
            cells->at = after + (*after == '\r');
            return CELLS_LAST;
        }
        if (*after == cells->delimiter && after[1] > ' ') {
            cells->at = after + 1;
            return CELLS_MORE;
        }
    }
    /* Copies, so that the caller's variables can stay in registers. */
    struct cells slow = *cells;
    struct field read;
    enum cells_step step = cells_read(&slow, &read);
    *cells = slow;
    *cell = read;
    return step;
}
