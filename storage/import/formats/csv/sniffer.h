/* The sniffer works out a table's layout from its first rows, in three steps: the delimiter
 * (sniffer.c), the header (header.c) and the columns (columns.c). Each step notes what it assumes,
 * and refuses input that could be read in two ways. One thread at a time. */
#pragma once

#include "storage/import/formats/csv/csv.h"

#define SNIFFER_ROWS 64
#define SNIFFER_CELLS 256
#define SNIFFER_TITLE_ROWS 24

/* A row that is neither empty nor a comment. */
struct sniffer_row {
    uint64_t line;
    unsigned count;  /* of cells; 0 if its quotes are broken */
    unsigned width;  /* up to the last cell that is not empty */
    unsigned filled; /* cells that are not empty */
    bool first_quoted;
    bool has_quotes;
    bool gap_after; /* an empty row follows */
    const char *text;
    struct field cells[SNIFFER_CELLS];
};

struct sniffer {
    const struct import_sample *sample;
    const struct import_hints *hints;
    struct error *error;

    struct cells start;
    uint64_t start_line;
    unsigned count; /* of cells in most rows */
    size_t row_count;
    struct sniffer_row rows[SNIFFER_ROWS];

    const struct sniffer_row *header;  /* NULL, one of `rows`, or `header_comment` */
    struct sniffer_row header_comment; /* a comment that names the columns */
    unsigned shift;                    /* leading columns that the header has no cell for */
    size_t first;                      /* the first row of data */
};

/* Splits the sample at `delimiter`, or guesses the delimiter if that is 0. Free the result with
 * sniffer_close. Returns NULL after an error. */
struct sniffer *sniffer_open(const struct import_sample *sample, const struct import_hints *hints,
                             char delimiter, struct error *error);
void sniffer_close(struct sniffer *sniffer);
/* Splits the rows again, with another delimiter. */
void sniffer_split(struct sniffer *sniffer, char delimiter);

/* Whether a row near the top has the usual names, or those that the user gave. */
bool sniffer_names_columns(const struct sniffer *sniffer);
bool sniffer_find_header(struct sniffer *sniffer);
bool sniffer_choose_columns(struct sniffer *sniffer, struct csv_layout *csv);
/* Leaves a note if two ids are nearly the same. */
bool sniffer_note_similar_ids(struct sniffer *sniffer, const struct csv_layout *csv);

/* Reads the row at `cells`, which is at `*line`, and moves both to the next. */
void sniffer_read_row(struct cells *cells, uint64_t *line, struct sniffer_row *row);
/* The row's cell in `column`, or an empty field past the row's end. */
struct field sniffer_cell(const struct sniffer_row *row, unsigned column);
/* Whether it is a number, however written. */
bool sniffer_is_numeric(struct field cell);
/* Whether it is text that is not meant as a number. */
bool sniffer_is_word(struct field cell);
/* Whether a column holds numbers from row `from` on. One word among them is allowed. */
bool sniffer_column_is_numeric(const struct sniffer *sniffer, size_t from, unsigned column);
/* The column of the row that holds `name`, in any case; or CSV_NONE. */
unsigned sniffer_find_name(const struct sniffer_row *row, const char *name);
/* Whether a column's hint is a name: not absent, a number or "none". */
bool sniffer_hint_is_name(const char *hint);
/* Finds the pair of names that best suits a source and a target. Returns the pair's confidence, or
 * 0. `*tie` is set if another pair is as good. */
unsigned sniffer_find_ends(const struct sniffer_row *row, unsigned ends[2], bool *tie);
/* Notes the rows above `row` as left out, if there are any. */
void sniffer_note_title(const struct sniffer *sniffer, size_t row);

/* Sets the error for a fault in `line`, and returns false. */
bool sniffer_refuse(const struct sniffer *sniffer, uint64_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
