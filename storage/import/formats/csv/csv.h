/* Delimited tables, in which each row is an edge or a vertex. The readers of CSV, TSV, edge lists
 * and vertex files share this code. csv.c works out the layout with the sniffer (sniffer.h), rows.c
 * parses the rows on many threads, and totals.c makes the checks that need the whole input. */
#pragma once

#include <limits.h>

#include "storage/import/formats/csv/cells.h"
#include "storage/import/formats/formats.h"
#include "storage/import/text/numeral.h"

#define CSV_NONE UINT_MAX
#define CSV_FEW_EDGES 2 /* so few edges may match a first row "n m" by chance */
#define CSV_ADJACENCY_HINT                                                                         \
    "if each line is a vertex and then its neighbours (not so in METIS), pass --format adjacency"

/* The LAYOUT_DATA of these readers. Columns count from 0. */
struct csv_layout {
    char delimiter;
    bool quotes;
    bool strict_comments; /* every line that begins with a comment mark is a comment */
    bool undirected;      /* what the `direction` column must say in every row */
    unsigned width;       /* a row has at least so many cells, and any others are empty */
    unsigned source;
    unsigned target; /* in a table of vertices, the same as `source` */
    unsigned weight;
    unsigned direction;
    uint64_t first_line;     /* the first line of data */
    uint64_t reference_line; /* the line from which `width` was taken */
    uint64_t promised;       /* the number of edges that the file declares, or 0 */
    /* If the first row may be the counts "n m" instead of an edge, this is m; otherwise 0. */
    uint64_t possible_count;
    bool counts_stand_out; /* that row would be a strange edge, even if m proves wrong */
    char names[2][64];     /* of the source and the target, if a header gave them */
};

/* Things that a row can show, and that csv_finish checks or notes. The values below
 * CSV_EVENT_COMMENT are those of `enum numeral_style`. */
enum csv_event {
    CSV_EVENT_COMMENT = NUMERAL_INVALID,
    CSV_EVENT_MARKED_ID,
    CSV_EVENT_HEADER,
    CSV_EVENT_BREAK,
    CSV_EVENT_NAME,
    CSV_EVENT_DIVIDER,
    CSV_EVENT_COUNT
};

/* The state that the threads of one pass share. */
struct csv_totals {
    _Atomic uint64_t first[CSV_EVENT_COUNT]; /* the first line with each event, or 0 */
    _Atomic uint64_t edges;
};

struct csv_delimiter_name {
    char text[12];
};

/* The delimiter's name, as --delimiter takes it. */
struct csv_delimiter_name csv_delimiter_name(char delimiter);
bool csv_can_delimit(char c);
/* The delimiter that a word such as "comma" or ";" names, or 0. */
char csv_find_delimiter(const char *word);
/* Whether the user gave --format edgelist, in which a quote is an ordinary character. */
bool csv_is_literal(const struct import_hints *hints);

/* Works out the layout of a table of edges, and chooses the reader that suits it: CSV, TSV or the
 * edge list. */
bool csv_begin(const struct import_sample *sample, struct import_layout *layout,
               struct error *error);
size_t csv_whole_records(const struct import_layout *layout, const struct line_block *block);
bool csv_parse(const struct import_layout *layout, struct line_block *block,
               struct edge_sink *sink);
bool csv_finish(const struct import_layout *layout, struct edge_sink *sink);

/* For a reader with its own parsing loop. Each call is about the sink's current line. */
void csv_record_event(struct edge_sink *sink, unsigned event);
bool csv_check_comment(const struct import_layout *layout, const char *mark,
                       struct edge_sink *sink);
bool csv_check_id(const struct import_layout *layout, struct field id, bool quoted,
                  struct edge_sink *sink);
bool csv_refuse_width(const struct import_layout *layout, unsigned count, struct edge_sink *sink);
bool csv_real_weight(struct edge_sink *sink, struct field cell, double *weight);

/* Whether a row is a source, a target and perhaps a weight, in that order. */
static inline bool csv_is_plain(const struct csv_layout *csv)
{
    return csv->source == 0 && csv->target == 1 &&
           (csv->width == 2 || (csv->width == 3 && csv->weight == 2));
}

ALWAYS_INLINE bool csv_weight(struct edge_sink *sink, struct field cell, double *weight)
{
    if (cell.is_number && cell.number <= UINT32_MAX) {
        *weight = (uint32_t)cell.number;
        return true;
    }
    return csv_real_weight(sink, cell, weight);
}
