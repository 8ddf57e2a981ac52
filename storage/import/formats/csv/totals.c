/* The checks and notes that need the whole table. For example, `1,234` is a fraction in one file
 * and thousands in another. So such a weight is read as a fraction, and the pass fails at its end
 * unless the rest of the file confirms that. */
#include <inttypes.h>

#include "storage/import/formats/csv/csv.h"

static bool was_seen(const struct edge_sink *sink, unsigned event)
{
    struct csv_totals *totals = sink->state;
    uint64_t line = atomic_load_explicit(&totals->first[event], memory_order_relaxed);
    return line != 0 && line <= sink->line;
}

void csv_record_event(struct edge_sink *sink, unsigned event)
{
    struct csv_totals *totals = sink->state;
    uint64_t line = atomic_load_explicit(&totals->first[event], memory_order_relaxed);
    while ((line == 0 || line > sink->line) &&
           !atomic_compare_exchange_weak(&totals->first[event], &line, sink->line)) {
    }
}

bool csv_real_weight(struct edge_sink *sink, struct field cell, double *weight)
{
    if (was_seen(sink, NUMERAL_POINT) && field_to_real(cell, weight)) {
        return true;
    }
    enum numeral_style style = numeral_read(cell, weight);
    if (style != NUMERAL_INVALID) {
        csv_record_event(sink, style);
        return true;
    }
    static const char advice[] = "or pass --weight-column none";
    return cell.length == 0
               ? edge_sink_refuse(sink, "the weight is empty; fill it in, %s", advice)
               : edge_sink_refuse(sink,
                                  "the weight '%s' is not a finite decimal number; mend it, %s",
                                  field_quote(cell).text, advice);
}

static bool resolve_decimal_mark(const struct csv_layout *csv, struct edge_sink *sink)
{
    struct csv_totals *totals = sink->state;
    _Atomic uint64_t *first = totals->first;
    uint64_t point = first[NUMERAL_POINT] ? first[NUMERAL_POINT] : first[NUMERAL_MAYBE_POINT];
    uint64_t comma = first[NUMERAL_COMMA] ? first[NUMERAL_COMMA] : first[NUMERAL_MAYBE_COMMA];
    if (point && comma) {
        sink->line = MAX(point, comma);
        return edge_sink_refuse(
            sink,
            "the weight seems to have a decimal %s, but that of line %" PRIu64
            " a decimal %s; write all with one mark, and no thousands separator",
            point > comma ? "point" : "comma", MIN(point, comma),
            point > comma ? "comma" : "point");
    }
    /* A semicolon is the delimiter where the comma is the decimal mark. */
    bool semicolons = csv->delimiter == ';';
    if (comma && !first[NUMERAL_COMMA] && !semicolons) {
        sink->line = comma;
        return edge_sink_refuse(sink,
                                "it is unclear whether the weight's comma marks decimals or "
                                "thousands; write a decimal point, and no thousands separator");
    }
    if (comma) {
        workspace_note(sink->space, "The weights were read with a decimal comma: 1,250 is 1.25.");
    } else if (point && !first[NUMERAL_POINT] && semicolons) {
        workspace_note(sink->space,
                       "The weights were read with a decimal point: 1.250 is not 1250. If points "
                       "separate thousands, save the table without them.");
    }
    return true;
}

static void note_events(const struct import_layout *layout, struct edge_sink *sink)
{
    static const char *const remarks[CSV_EVENT_COUNT] = {
        [CSV_EVENT_COMMENT] = "was taken for a comment and left out, as were any others like it",
        [CSV_EVENT_MARKED_ID] =
            "begins like a comment but has all the columns, so it was read as a row",
        [CSV_EVENT_HEADER] = "repeats the header and was left out, as were any others like it",
        [CSV_EVENT_BREAK] = "has a quoted cell that goes on in the next line",
        [CSV_EVENT_NAME] = "has an id that is not a number, so all ids are text, and sort as text",
        [CSV_EVENT_DIVIDER] = "is a lone #; the rows above it were read as edges, not as vertices",
    };
    struct csv_totals *totals = sink->state;
    bool of_vertices = layout->reader == &vertexlist_reader;
    for (unsigned event = CSV_EVENT_COMMENT; event < CSV_EVENT_COUNT; event++) {
        bool usual =
            event == CSV_EVENT_COMMENT && (of_vertices || layout->reader == &edgelist_reader);
        if (totals->first[event] && !usual) {
            workspace_note(sink->space, "Line %" PRIu64 "%s %s.", (uint64_t)totals->first[event],
                           of_vertices ? " of the vertex file" : "", remarks[event]);
        }
    }
}

/* The first row was read as an edge, but could have been the numbers of vertices and edges. */
static bool resolve_counts(const struct csv_layout *csv, uint64_t edges, struct edge_sink *sink)
{
    bool fits = edges - 1 == csv->possible_count;
    if (csv->possible_count == 0 || edges == csv->promised) {
        return true;
    }
    if (fits && csv->possible_count > CSV_FEW_EDGES) {
        sink->line = csv->reference_line;
        return edge_sink_refuse(sink, "it is unclear whether this is an edge, or the numbers of "
                                      "vertices and edges; pass --no-header or --header");
    }
    if (fits || csv->counts_stand_out) {
        workspace_note(sink->space,
                       "Line %" PRIu64 " was taken for an edge; if it gives the numbers of "
                       "vertices and edges, pass --header.",
                       csv->reference_line);
    }
    return true;
}

bool csv_finish(const struct import_layout *layout, struct edge_sink *sink)
{
    const struct csv_layout *csv = LAYOUT_DATA(const struct csv_layout, layout);
    struct csv_totals *totals = sink->state;
    if (totals->edges < csv->promised && !sink->more_parts) {
        return edge_sink_refuse(sink,
                                "the file ends after %" PRIu64 " of the %" PRIu64
                                " edges that it promises at the top; copy or download it again, or "
                                "delete that line if the file is meant to be a part",
                                (uint64_t)totals->edges, csv->promised);
    }
    if (!edge_sink_count_part(sink, totals->edges, csv->promised) ||
        !resolve_counts(csv, totals->edges, sink)) {
        return false;
    }
    /* Some publishers count an undirected edge once and list it twice. */
    if (csv->promised > 0 && totals->edges > csv->promised && totals->edges != 2 * csv->promised) {
        workspace_note(sink->space,
                       "The file has %" PRIu64 " edges, though it promises %" PRIu64 " at the top.",
                       (uint64_t)totals->edges, csv->promised);
    }
    note_events(layout, sink);
    return resolve_decimal_mark(csv, sink);
}
