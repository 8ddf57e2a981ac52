/* Adjacency lists: lines of "vertex neighbour neighbour ...", as Graphalytics and networkx write
 * them, or of "vertex: neighbour, ..." or "vertex -> neighbour ...". Only the colon or the arrow
 * tells them from an edge list. Without one, the user must name the format. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/csv.h"
#include "storage/import/formats/formats.h"

struct adjacency {
    bool labelled;      /* a colon or an arrow follows each vertex */
    char separators[2]; /* these separate ids, as blanks do; both 0 if only blanks do */
    uint64_t header_line;
};

static bool is_arrow(struct field field)
{
    return field_is(field, ":") || field_is(field, "->") || field_is(field, "=>");
}

static bool ends_in_colon(struct field field)
{
    return field.length > 1 && field.text[field.length - 1] == ':';
}

static bool is_labelled(const struct import_sample *sample)
{
    for (size_t i = 0; i < sample->row_count; i++) {
        if (!ends_in_colon(sample->rows[i].fields[0]) && !is_arrow(sample->rows[i].fields[1])) {
            return false;
        }
    }
    return sample->row_count > 0;
}

static bool detect(const struct import_sample *sample)
{
    const struct import_hints *hints = sample->space->hints;
    return is_labelled(sample) && !hints->source_column && !hints->target_column;
}

static bool is_comma(char c)
{
    return c == ',' || c == ';';
}

/* Whether commas or semicolons separate the neighbours. They may also be part of ids such as "0,1".
 * So they count as separators only if one ends a field, or if each row's list is a single field,
 * alone or after a number. */
static bool has_commas(const struct import_sample *sample, bool labelled)
{
    bool any = false;
    bool spaced = false;
    for (const struct sample_row *row = sample->rows; row < sample->rows + sample->row_count;
         row++) {
        unsigned first = labelled ? 1 + is_arrow(row->fields[1]) : row->fields[0].is_number;
        spaced |= row->columns > first + 1;
        for (unsigned i = first; i < MIN(row->columns, SAMPLE_FIELDS); i++) {
            struct field field = row->fields[i];
            if (is_comma(field.text[field.length - 1])) {
                return true;
            }
            any |= memchr(field.text, ',', field.length) || memchr(field.text, ';', field.length);
        }
    }
    return any && !spaced;
}

static bool is_separator(const struct adjacency *lists, char c)
{
    return c == lists->separators[0] || c == lists->separators[1];
}

/* Takes the next id out of a field that holds several. Returns false if none is left. */
static bool take_piece(const struct adjacency *lists, struct field *field, struct field *piece)
{
    const char *at = field->text;
    const char *end = at + field->length;
    while (at < end && is_separator(lists, *at)) {
        at++;
    }
    const char *start = at;
    while (at < end && !is_separator(lists, *at)) {
        at++;
    }
    *piece = field_from_text(start, (size_t)(at - start));
    *field = (struct field){.text = at, .length = (uint32_t)(end - at)};
    return at > start;
}

static bool starts_with_header(const struct import_sample *sample, const struct adjacency *lists)
{
    enum import_header hint = sample->space->hints->header;
    struct field rest = sample->rows[0].fields[0];
    struct field first = rest;
    if (hint != IMPORT_HEADER_AUTO || sample->row_count < 2) {
        return hint == IMPORT_HEADER_PRESENT;
    }
    if (*lists->separators) {
        take_piece(lists, &rest, &first);
    }
    char below = *sample->rows[1].fields[0].text;
    return below >= '0' && below <= '9' &&
           (column_name_vertex_confidence(first) > 0 ||
            column_name_read(first).confidence >= NAME_SURE);
}

/* "a -> b 3" is more often an edge and its weight. */
static bool may_be_weighted(const struct import_sample *sample)
{
    for (const struct sample_row *row = sample->rows; row < sample->rows + sample->row_count;
         row++) {
        double weight;
        if (row->columns != 4 || !is_arrow(row->fields[1]) ||
            is_comma(row->fields[2].text[row->fields[2].length - 1]) ||
            !field_to_real(row->fields[3], &weight)) {
            return false;
        }
    }
    return true;
}

static void choose_separators(const struct import_sample *sample, struct adjacency *lists)
{
    const char *hint = sample->space->hints->delimiter;
    char delimiter = (char)(hint ? csv_find_delimiter(hint) : 0);
    if (hint ? is_comma(delimiter) || is_comma(*hint) : has_commas(sample, lists->labelled)) {
        lists->separators[0] = ',';
        lists->separators[1] = ';';
        workspace_note(sample->space, "Commas and semicolons were taken to separate ids, as blanks "
                                      "do; if they are parts of ids, pass --delimiter space.");
    } else if (hint && !delimiter) {
        workspace_warn(sample->space, "--delimiter has no effect, as it names no known delimiter.");
    } else if (hint && delimiter != CELLS_BLANKS) {
        lists->separators[0] = lists->separators[1] = delimiter;
        workspace_note(sample->space, "In an adjacency list spaces separate ids, as well as the "
                                      "delimiter that was given.");
    }
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    struct adjacency *lists = LAYOUT_DATA(struct adjacency, layout);
    if (!sample->format_given && may_be_weighted(sample)) {
        return error_set(
            error, ERROR_INVALID,
            "%.200s, line %" PRIu64
            ": it is unclear whether the last number is a neighbour or a weight; pass --format "
            "adjacency, or --source-column 1 --target-column 3 --weight-column 4",
            sample->name, sample->rows[0].line);
    }
    lists->labelled = is_labelled(sample);
    choose_separators(sample, lists);
    if (sample->row_count > 0 && starts_with_header(sample, lists)) {
        lists->header_line = sample->rows[0].line;
        workspace_note(sample->space, "Line %" PRIu64 " was taken for a header and left out.",
                       lists->header_line);
    }
    return declared_set_weighted(sample, false, layout, error);
}

/* If the vertex is a number, a neighbour such as "2:0.5" or "[2" is some other notation, not an
 * id. */
ALWAYS_INLINE bool add_neighbor(struct field vertex, struct field neighbor, struct edge_sink *sink)
{
    if (UNLIKELY(!neighbor.is_number)) {
        if (field_is_comment_mark(*neighbor.text)) {
            return edge_sink_refuse(sink, "a comment must have a line of its own");
        }
        size_t digits = strspn(neighbor.text, "0123456789");
        if (*neighbor.text == '"' || *neighbor.text == '[' || *neighbor.text == '{' ||
            (vertex.is_number && digits < neighbor.length &&
             strchr(":,;.([{", neighbor.text[digits]))) {
            return edge_sink_refuse(sink,
                                    "'%s' is not a plain id; an adjacency list has no weights, "
                                    "brackets or quotes, so write the graph as an edge list",
                                    field_quote(neighbor).text);
        }
    }
    return edge_sink_add_edge(sink, vertex, neighbor, 1);
}

static bool add_pieces(const struct adjacency *lists, struct field vertex, struct field field,
                       struct edge_sink *sink)
{
    for (struct field piece; take_piece(lists, &field, &piece);) {
        if (!add_neighbor(vertex, piece, sink)) {
            return false;
        }
    }
    return true;
}

/* Each piece of a line that is too long for a block begins with the line's first field again. */
static bool parse_list(const struct adjacency *lists, struct field vertex, const char **at,
                       struct edge_sink *sink)
{
    struct field rest = {.text = ""};
    if (lists->labelled && ends_in_colon(vertex)) {
        vertex = field_from_text(vertex.text, vertex.length - 1);
    } else if (*lists->separators) {
        rest = vertex;
        bool headless = is_separator(lists, *rest.text);
        bool any = take_piece(lists, &rest, &vertex);
        if (headless) {
            return (!any && field_count_rest(at) == 0) ||
                   edge_sink_refuse(sink, "the line has no vertex; fill it in, or delete the line");
        }
    }
    if (!edge_sink_add_vertex(sink, vertex) || !add_pieces(lists, vertex, rest, sink)) {
        return false;
    }
    for (struct field next; field_next(at, &next);) {
        if (lists->labelled && is_arrow(next)) {
            continue;
        }
        if (!(*lists->separators ? add_pieces(lists, vertex, next, sink)
                                 : add_neighbor(vertex, next, sink))) {
            return false;
        }
    }
    return true;
}

static bool parse(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink)
{
    const struct adjacency *lists = LAYOUT_DATA(const struct adjacency, layout);
    const char *end = block->text + block->length;
    for (const char *at = block->text; at < end; at++, sink->line++) {
        struct field vertex;
        if (sink->line == lists->header_line) {
            at = rawmemchr(at, '\n');
        } else if (field_first(&at, &vertex) && !parse_list(lists, vertex, &at, sink)) {
            return false;
        }
    }
    return true;
}

const struct import_reader adjacency_reader = {
    .name = "adjacency",
    .tabular = true,
    .detect = detect,
    .begin = begin,
    .parse = parse,
};
