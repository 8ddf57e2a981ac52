/* The interface that each input format implements. formats/formats.h says how to add one.
 *
 * A reader first sees a sample, the start of the input, and works out the input's layout: its
 * direction, weights, columns and so on. Then come one or more passes over the input, in one of
 * three ways:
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

/* What `begin` has found out about an input. It is plain data: it may be copied, and must not point
 * into the sample. */
struct import_layout {
    /* `begin` may switch to another reader, and then fills in that reader's layout. */
    const struct import_reader *reader;
    enum import_direction direction; /* the direction that the input itself states */
    bool weighted;
    unsigned columns;
    /* The line from which the number of columns was taken. */
    uint64_t reference_line;
    bool rejects_suspects;    /* refuse ids that seem to be mistakes */
    bool numeric_ids;         /* the first rows' ids are numbers, or were meant to be */
    char doubtful_header[16]; /* a vertex file's header, if it could also be an id */
    _Alignas(max_align_t) unsigned char data[LAYOUT_DATA_BYTES]; /* zeroed; see LAYOUT_DATA */
};

/* The reader's private part of a layout, as a `type *`. Only `begin` may write to it. */
#define LAYOUT_DATA(type, layout)                                                                  \
    ((void)sizeof(char[sizeof(type) <= LAYOUT_DATA_BYTES ? 1 : -1]), (type *)(void *)(layout)->data)

struct import_reader {
    const char *name;
    const char *aliases[2];
    /* If `detect` matches, the user cannot name a text format that has no signature. */
    bool has_signature;
    bool tabular;      /* the hints on a header and a delimiter apply */
    bool raw;          /* the input is binary: it is not transcoded, and no sample is taken */
    bool serial;       /* `parse` gets the blocks in order, on one thread */
    size_t state_size; /* of `sink->state`, which is zeroed for each pass and shared by threads */

    /* Whether an input is in this format, when the user has named none. NULL if the format cannot
     * be detected. */
    bool (*detect)(const struct import_sample *sample);
    /* Fills in the layout, or refuses the input. If the format was not given and a closer look
     * shows it to be another, it sets `layout->reader` to NULL, and detection goes on. */
    bool (*begin)(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error);

    /* Optional, for records that may span lines. Returns how many of the block's bytes are whole
     * records; the rest begins the next block. If it returns 0, `parse` gets the block as it is. */
    size_t (*whole_records)(const struct import_layout *layout, const struct line_block *block);
    /* Passes a block's edges and vertices to the sink, and stops at the first bad line. It may
     * modify the block, but not the text of an id that it has passed on. */
    bool (*parse)(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink);
    /* Replaces `parse`, and reads the whole input with lines_read or lines_read_bytes. It keeps
     * `sink->line` up to date, and flushes the sink or copies ids before it reuses their text. */
    bool (*read)(const struct import_layout *layout, struct lines *lines, struct edge_sink *sink);
    /* Optional. Called on one thread after a pass that found no fault, with `sink->line` at the
     * last line. It may still add to the sink, refuse the input, or leave notes. */
    bool (*finish)(const struct import_layout *layout, struct edge_sink *sink);
};
