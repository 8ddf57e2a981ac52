/* The interface of an input format, and the list of formats. A format is one file that defines a
 * `struct import_reader`, and a line in formats.c.
 *
 * A reader first sees the start of the input and works out its layout. Then come one or more passes
 * over the input, in one of three ways:
 *
 *   parse            blocks of lines, on several threads and in any order
 *   parse, `serial`  blocks of lines, in order, on one thread
 *   read             the reader pulls bytes or blocks itself, on one thread */
#pragma once

#include "storage/import/parse/edge_sink.h"
#include "storage/import/text/lines.h"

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
    struct workspace *space;          /* for its hints, and for notes */
    const struct import_input *input; /* for a reader that must look further */
    const char *name;
    bool format_given; /* the user named the format, so do not second-guess it */
    bool exported;     /* an edge list by gsctl export, in which no row is a header or a mistake */
    const struct line_block *start; /* the first block, comments and all */
    size_t row_count;
    struct sample_row rows[SAMPLE_ROWS];
};

#define LAYOUT_DATA_BYTES 512

/* Plain data: it may be copied, and points into no sample. */
struct import_layout {
    const struct import_reader *reader; /* `begin` may name another, whose layout it then fills */
    enum import_direction direction;    /* what the input says of itself */
    bool weighted;
    unsigned columns;
    uint64_t reference_line;
    bool rejects_suspects;    /* refuse ids that seem to be mistakes */
    bool numeric_ids;         /* the first rows' ids are numbers, or were meant to be */
    char doubtful_header[16]; /* of a vertex file: a first line that could be an id too */
    _Alignas(max_align_t) unsigned char data[LAYOUT_DATA_BYTES]; /* zeroed; see LAYOUT_DATA */
};

/* The reader's own part of a layout, as a `type *`. Only `begin` may write to it. */
#define LAYOUT_DATA(type, layout)                                                                  \
    ((void)sizeof(char[sizeof(type) <= LAYOUT_DATA_BYTES ? 1 : -1]), (type *)(void *)(layout)->data)

struct import_reader {
    const char *name;
    const char *aliases[2];
    bool has_signature; /* what `detect` finds outweighs a format that the user names */
    bool tabular;       /* the hints on a header and a delimiter apply */
    bool raw;    /* the input is no text: its bytes come as they are, and no sample is taken */
    bool serial; /* `parse` gets the blocks in order, on one thread */
    size_t state_size; /* of `intake->state`, which is zeroed for each pass and shared by threads */

    /* Whether an input of no given format is of this one. NULL if only the user can tell. */
    bool (*detect)(const struct import_sample *sample);
    /* Fills in the layout, or refuses the input. If the format was not given and a closer look
     * shows it to be another, it sets `layout->reader` to NULL, and detection goes on. */
    bool (*begin)(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error);

    /* Optional, for records that may span lines: how many of the block's bytes are whole records.
     * The rest opens the next block. With 0, `parse` gets the block as it is. */
    size_t (*whole_records)(const struct import_layout *layout, const struct line_block *block);
    /* Hands a block's edges and vertices to the intake, and stops at the first bad line. It may
     * rewrite the block, but not the text of an id that it has handed over. */
    bool (*parse)(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink);
    /* In place of `parse`: takes the whole input, by lines_read or by lines_read_bytes. It keeps
     * `intake->line`, and flushes or copies ids before their text goes. */
    bool (*read)(const struct import_layout *layout, struct lines *lines, struct edge_sink *sink);
    /* Optional. Ends a pass that found no fault, on one thread, with `intake->line` at the last
     * line. It may still add to the intake, refuse the input, or leave notes. */
    bool (*finish)(const struct import_layout *layout, struct edge_sink *sink);
};
