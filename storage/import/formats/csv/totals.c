/* What no single row can settle. `1,234` is a fraction in one file and thousands in another, so a
 * weight is read as a fraction, and the pass fails at its end unless the file bears that out. */
#include <inttypes.h>

#include "storage/import/formats/csv/csv.h"

static bool was_seen(const struct intake *intake, unsigned sight)
{
    struct table_tally *tally = intake->state;
    uint64_t line = atomic_load_explicit(&tally->first[sight], memory_order_relaxed);
    return line != 0 && line <= intake->line;
}

void table_see(struct intake *intake, unsigned sight)
{
    struct table_tally *tally = intake->state;
    uint64_t line = atomic_load_explicit(&tally->first[sight], memory_order_relaxed);
    while ((line == 0 || line > intake->line) &&
           !atomic_compare_exchange_weak(&tally->first[sight], &line, intake->line)) {
    }
}

bool table_real_weight(struct intake *intake, struct field cell, double *weight)
{
    if (was_seen(intake, NUMERAL_POINT) && field_to_real(cell, weight)) {
        return true;
    }
    enum numeral_style style = numeral_read(cell, weight);
    if (style != NUMERAL_INVALID) {
        table_see(intake, style);
        return true;
    }
    static const char advice[] = "or pass --weight-column none";
    return cell.length == 0
               ? intake_refuse(intake, "the weight is empty; fill it in, %s", advice)
               : intake_refuse(intake,
                               "the weight '%s' is not a finite decimal number; mend it, %s",
                               field_quote(cell).text, advice);
}

static bool settle_decimal_mark(const struct table *table, struct intake *intake)
{
    struct table_tally *tally = intake->state;
    _Atomic uint64_t *first = tally->first;
    uint64_t point = first[NUMERAL_POINT] ? first[NUMERAL_POINT] : first[NUMERAL_MAYBE_POINT];
    uint64_t comma = first[NUMERAL_COMMA] ? first[NUMERAL_COMMA] : first[NUMERAL_MAYBE_COMMA];
    if (point && comma) {
        intake->line = MAX(point, comma);
        return intake_refuse(intake,
                             "the weight seems to have a decimal %s, but that of line %" PRIu64
                             " a decimal %s; write all with one mark, and no thousands separator",
                             point > comma ? "point" : "comma", MIN(point, comma),
                             point > comma ? "comma" : "point");
    }
    /* A semicolon is the delimiter where the comma is the decimal mark. */
    bool semicolons = table->delimiter == ';';
    if (comma && !first[NUMERAL_COMMA] && !semicolons) {
        intake->line = comma;
        return intake_refuse(intake,
                             "it is unclear whether the weight's comma marks decimals or "
                             "thousands; write a decimal point, and no thousands separator");
    }
    if (comma) {
        workspace_note(intake->space, "The weights were read with a decimal comma: 1,250 is 1.25.");
    } else if (point && !first[NUMERAL_POINT] && semicolons) {
        workspace_note(intake->space,
                       "The weights were read with a decimal point: 1.250 is not 1250. If points "
                       "separate thousands, save the table without them.");
    }
    return true;
}

static void note_sights(const struct import_layout *layout, struct intake *intake)
{
    static const char *const remarks[SIGHT_COUNT] = {
        [SIGHT_COMMENT] = "was taken for a comment and left out, as were any others like it",
        [SIGHT_MARKED_ID] =
            "begins like a comment but has all the columns, so it was read as a row",
        [SIGHT_HEADER] = "repeats the header and was left out, as were any others like it",
        [SIGHT_BREAK] = "has a quoted cell that goes on in the next line",
        [SIGHT_NAME] = "has an id that is not a number, so all ids are text, and sort as text",
        [SIGHT_DIVIDER] = "is a lone #; the rows above it were read as edges, not as vertices",
    };
    struct table_tally *tally = intake->state;
    bool of_vertices = layout->reader == &vertexlist_reader;
    for (unsigned sight = SIGHT_COMMENT; sight < SIGHT_COUNT; sight++) {
        bool usual = sight == SIGHT_COMMENT && (of_vertices || layout->reader == &edgelist_reader);
        if (tally->first[sight] && !usual) {
            workspace_note(intake->space, "Line %" PRIu64 "%s %s.", (uint64_t)tally->first[sight],
                           of_vertices ? " of the vertex file" : "", remarks[sight]);
        }
    }
}

/* The first row was read as an edge, but could have been the numbers of vertices and edges. */
static bool settle_counts(const struct table *table, uint64_t edges, struct intake *intake)
{
    bool fits = edges - 1 == table->counted;
    if (table->counted == 0 || edges == table->promised) {
        return true;
    }
    if (fits && table->counted > TABLE_FEW_EDGES) {
        intake->line = table->model_line;
        return intake_refuse(intake, "it is unclear whether this is an edge, or the numbers of "
                                     "vertices and edges; pass --no-header or --header");
    }
    if (fits || table->counts_stand_out) {
        workspace_note(intake->space,
                       "Line %" PRIu64 " was taken for an edge; if it gives the numbers of "
                       "vertices and edges, pass --header.",
                       table->model_line);
    }
    return true;
}

bool table_finish(const struct import_layout *layout, struct intake *intake)
{
    const struct table *table = LAYOUT_OWN(const struct table, layout);
    struct table_tally *tally = intake->state;
    if (tally->edges < table->promised && !intake->more_parts) {
        return intake_refuse(intake,
                             "the file ends after %" PRIu64 " of the %" PRIu64
                             " edges that it promises at the top; copy or download it again, or "
                             "delete that line if the file is meant to be a part",
                             (uint64_t)tally->edges, table->promised);
    }
    if (!intake_count_part(intake, tally->edges, table->promised) ||
        !settle_counts(table, tally->edges, intake)) {
        return false;
    }
    /* Some publishers count an undirected edge once and list it twice. */
    if (table->promised > 0 && tally->edges > table->promised &&
        tally->edges != 2 * table->promised) {
        workspace_note(intake->space,
                       "The file has %" PRIu64 " edges, though it promises %" PRIu64 " at the top.",
                       (uint64_t)tally->edges, table->promised);
    }
    note_sights(layout, intake);
    return settle_decimal_mark(table, intake);
}
