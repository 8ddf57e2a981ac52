/* The interface of an input format, and the list of formats. A format is one file that defines a
 * `struct import_reader`, and a line in readers.c.
 *
 * A reader first sees the start of the input and works out its layout. Then it parses blocks of
 * lines, on several threads and in any order, with nothing to go on but the layout. */
#pragma once

#include "storage/import/intake.h"
#include "storage/import/lines.h"

#define SAMPLE_ROWS 32
#define SAMPLE_FIELDS 4

/* A line that is neither blank nor a comment. */
struct sample_row {
    uint64_t line;
    unsigned columns;
    struct field fields[SAMPLE_FIELDS]; /* empty past `columns` */
};

/* The start of an input. */
struct import_sample {
    const char *name;
    bool format_given;              /* the user named the format, so do not second-guess it */
    const struct line_block *start; /* the first block, comments and all */
    size_t row_count;
    struct sample_row rows[SAMPLE_ROWS];
};

struct import_layout {
    const struct import_reader *reader;
    const char *compression;
    enum import_direction direction; /* what the input says of itself */
    bool weighted;
    /* The rest is the reader's own. */
    unsigned columns;
    uint64_t model_line;
    bool wary;     /* refuse ids that seem to be mistakes */
    bool numbered; /* the first rows' ids are numbers, or were meant to be */
};

struct import_reader {
    const char *name;
    /* Whether an input of no given format is of this one. NULL if only the user can tell. */
    bool (*detect)(const struct import_sample *sample);
    /* Fills in the layout, or refuses the input. */
    bool (*begin)(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error);
    /* Hands a block's edges and vertices to the intake, and stops at the first bad line. */
    bool (*parse)(const struct import_layout *layout, const struct line_block *block,
                  struct intake *intake);
};

extern const struct import_reader edgelist_reader;
extern const struct import_reader adjacency_reader;
/* Reads the vertex file; not a format that users can name. */
extern const struct import_reader vertexlist_reader;

/* NULL for an unknown name, with an error that lists the known ones. */
const struct import_reader *readers_find(const char *name, struct error *error);
/* Looks at the start of an input. With `reader` NULL, it tells the format by content. */
bool readers_examine(struct workspace *space, const struct import_input *input,
                     const struct import_reader *reader, struct import_layout *layout,
                     struct error *error);
