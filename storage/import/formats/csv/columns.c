/* Chooses the columns of the source, the target and the weight: by the user's options, or else by
 * the columns' names, or else by their positions. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/sniffer.h"

#define ENDS_HINT "pass --source-column and --target-column"
#define LEAST_TIME 100000000 /* seconds since 1970: early in 1973 */

struct wording {
    char text[160];
};

static struct field name_of(const struct sniffer *sniffer, unsigned column)
{
    return sniffer->header && column >= sniffer->shift
               ? sniffer_cell(sniffer->header, column - sniffer->shift)
               : (struct field){.text = ""};
}

static enum column_role role_of(const struct sniffer *sniffer, unsigned column)
{
    return sniffer->header ? column_name_read(name_of(sniffer, column)).role : NAME_UNKNOWN;
}

/* As in "2 ('to')". */
static struct wording label_of(const struct sniffer *sniffer, unsigned column)
{
    struct wording label;
    struct field name = name_of(sniffer, column);
    snprintf(label.text, sizeof label.text, name.length ? "%u ('%s')" : "%u", column + 1,
             field_quote(name).text);
    return label;
}

static bool is_free(const struct csv_layout *csv, unsigned column)
{
    return column != csv->source && column != csv->target && column != csv->weight &&
           column != csv->direction;
}

static struct wording list_free(const struct sniffer *sniffer, const struct csv_layout *csv)
{
    struct wording list = {""};
    for (unsigned i = 0; i < csv->width; i++) {
        size_t used = strlen(list.text);
        if (is_free(csv, i) && used > sizeof list.text - 72) {
            snprintf(list.text + used, sizeof list.text - used, " and more");
            break;
        }
        if (is_free(csv, i)) {
            snprintf(list.text + used, sizeof list.text - used, "%s%.64s", used ? ", " : "",
                     label_of(sniffer, i).text);
        }
    }
    return list;
}

static bool follow_hint(const struct sniffer *sniffer, const struct csv_layout *csv,
                        const char *flag, const char *hint, unsigned *chosen)
{
    unsigned column = CSV_NONE;
    if (!hint) {
        return true;
    }
    if (!sniffer_hint_is_name(hint)) {
        long number = strtol(hint, NULL, 10);
        column = number >= 1 && number <= csv->width ? (unsigned)number - 1 : CSV_NONE;
    }
    if (column == CSV_NONE && sniffer->header) {
        column = sniffer_find_name(sniffer->header, hint);
        column += column == CSV_NONE ? 0 : sniffer->shift;
    }
    if (column == CSV_NONE || !is_free(csv, column)) {
        return sniffer_refuse(sniffer, csv->reference_line, "%s '%.48s' is %s; choose from %s",
                              flag, hint,
                              column == CSV_NONE ? "no column" : "a column already in use",
                              list_free(sniffer, csv).text);
    }
    *chosen = column;
    return true;
}

static bool is_every_cell(const struct sniffer *sniffer, unsigned column,
                          bool (*test)(struct field))
{
    for (size_t i = sniffer->first; i < sniffer->row_count; i++) {
        if (column < sniffer->rows[i].count && !test(sniffer_cell(&sniffer->rows[i], column))) {
            return false;
        }
    }
    return sniffer->first < sniffer->row_count;
}

static bool is_time(struct field cell)
{
    double value;
    return field_to_real(cell, &value) && value >= LEAST_TIME;
}

/* Whether the cell is plainly text, as opposed to a malformed number. networkx writes "{}" for an
 * edge without attributes. */
static bool is_free_text(struct field cell)
{
    char lower = (char)(*cell.text | 0x20);
    bool is_date = cell.length >= 10 && cell.text[4] == '-' && cell.text[7] == '-';
    return cell.length == 0 || is_date || field_is(cell, "{}") ||
           (sniffer_is_word(cell) && ((lower >= 'a' && lower <= 'z') || (lower & 0x80)));
}

static bool is_direction(struct field cell)
{
    return field_is(cell, "directed") || field_is(cell, "undirected");
}

/* Assigns the free columns that could hold ids to the ends that have no column yet, if there are
 * exactly enough of them. */
static bool take_plain_names(const struct sniffer *sniffer, struct csv_layout *csv, bool with_index)
{
    unsigned found[2];
    unsigned count = 0;
    for (unsigned i = 0; i < MIN(csv->width, SNIFFER_CELLS); i++) {
        enum column_role role = role_of(sniffer, i);
        if (is_free(csv, i) && (role <= NAME_TARGET || (with_index && role == NAME_INDEX &&
                                                        name_of(sniffer, i).length > 0))) {
            found[MIN(count, 1)] = i;
            count++;
        }
    }
    if (count != (csv->source == CSV_NONE) + (unsigned)(csv->target == CSV_NONE)) {
        return false;
    }
    if (count == 1) {
        *(csv->source == CSV_NONE ? &csv->source : &csv->target) = found[0];
    } else if (count == 2) {
        struct column_name first = column_name_read(name_of(sniffer, found[0]));
        struct column_name second = column_name_read(name_of(sniffer, found[1]));
        bool turned = (first.role == NAME_TARGET && first.confidence >= NAME_SURE) ||
                      (second.role == NAME_SOURCE && second.confidence >= NAME_SURE);
        csv->source = found[turned];
        csv->target = found[!turned];
    }
    return true;
}

/* A less usual pair, such as "start" and "end", counts only if no unknown name precedes it. */
static bool take_paired_names(const struct sniffer *sniffer, struct csv_layout *csv)
{
    unsigned ends[2];
    bool tie;
    unsigned confidence = sniffer_find_ends(sniffer->header, ends, &tie);
    if (confidence == 0 || tie) {
        return false;
    }
    unsigned source = ends[0] + sniffer->shift;
    unsigned target = ends[1] + sniffer->shift;
    for (unsigned i = 0; confidence < NAME_SURE && i < MIN(source, target); i++) {
        if (is_free(csv, i) && role_of(sniffer, i) <= NAME_TARGET) {
            return false;
        }
    }
    if (csv->source == CSV_NONE && csv->target == CSV_NONE) {
        if (!is_free(csv, source) || !is_free(csv, target)) {
            return false;
        }
        csv->source = source;
        csv->target = target;
        return true;
    }
    unsigned *open = csv->source == CSV_NONE ? &csv->source : &csv->target;
    unsigned usual = open == &csv->source ? source : target;
    unsigned other = open == &csv->source ? target : source;
    *open = is_free(csv, usual) ? usual : is_free(csv, other) ? other : CSV_NONE;
    return *open != CSV_NONE;
}

static bool choose_named_ends(const struct sniffer *sniffer, struct csv_layout *csv)
{
    return take_paired_names(sniffer, csv) || take_plain_names(sniffer, csv, false) ||
           take_plain_names(sniffer, csv, true) ||
           sniffer_refuse(sniffer, csv->reference_line, "%s the columns %s; " ENDS_HINT,
                          csv->width == 2 ? "a source or a target seems to be missing from"
                                          : "it is unclear which are the ends of an edge among",
                          list_free(sniffer, csv).text);
}

static bool choose_placed_ends(const struct sniffer *sniffer, struct csv_layout *csv)
{
    for (unsigned i = 0; i < csv->width && (csv->source == CSV_NONE || csv->target == CSV_NONE);
         i++) {
        if (is_free(csv, i)) {
            *(csv->source == CSV_NONE ? &csv->source : &csv->target) = i;
        }
    }
    return (csv->source != CSV_NONE && csv->target != CSV_NONE) ||
           sniffer_refuse(sniffer, csv->reference_line,
                          "no column is left for an end of the edge; %s", ENDS_HINT);
}

static bool choose_named_weight(const struct sniffer *sniffer, struct csv_layout *csv)
{
    for (enum column_role role = NAME_WEIGHT; role <= NAME_MEASURE; role++) {
        for (unsigned i = 0; i < MIN(csv->width, SNIFFER_CELLS); i++) {
            if (!is_free(csv, i) || role_of(sniffer, i) != role ||
                (role == NAME_MEASURE && is_every_cell(sniffer, i, is_free_text))) {
                continue;
            }
            if (csv->weight != CSV_NONE) {
                return sniffer_refuse(sniffer, csv->reference_line,
                                      "column %s or column %s may be the weight; pass "
                                      "--weight-column with one of them, or with none",
                                      label_of(sniffer, csv->weight).text,
                                      label_of(sniffer, i).text);
            }
            csv->weight = i;
        }
        if (csv->weight != CSV_NONE) {
            return true;
        }
    }
    /* A header in a comment belongs to an edge list, whose third column is the weight whatever its
     * name. */
    if (sniffer->header == &sniffer->header_comment && csv->width == 3 && is_free(csv, 2) &&
        role_of(sniffer, 2) == NAME_UNKNOWN && sniffer_column_is_numeric(sniffer, 0, 2)) {
        csv->weight = 2;
    }
    return true;
}

static bool refuse_unnamed(const struct sniffer *sniffer, const struct csv_layout *csv)
{
    const struct sniffer_row *row = &sniffer->rows[sniffer->first];
    if (*sniffer_cell(row, 2).text == '{') {
        return sniffer_refuse(sniffer, row->line,
                              "these are attributes as networkx writes them; write the graph with "
                              "write_weighted_edgelist, or with data=False");
    }
    return sniffer_refuse(sniffer, row->line,
                          "expected 'source target [weight]' but found %u columns%s and no header; "
                          "pass --source-column, --target-column and --weight-column, or %s",
                          csv->width, csv->width == 3 ? " of text" : "", CSV_ADJACENCY_HINT);
}

/* If there is no header, further columns are ignored only if they cannot be ids. */
static bool choose_placed_weight(const struct sniffer *sniffer, struct csv_layout *csv)
{
    const struct import_hints *hints = sniffer->hints;
    bool told = hints->source_column || hints->target_column;
    if (told || csv->width < 3) {
        unsigned other = 3 - csv->source - csv->target;
        if (csv->width == 3 && sniffer_column_is_numeric(sniffer, sniffer->first, other)) {
            csv->weight = other;
        }
        return true;
    }
    bool numbered = sniffer_column_is_numeric(sniffer, sniffer->first, 0) &&
                    sniffer_column_is_numeric(sniffer, sniffer->first, 1);
    csv->weight = is_every_cell(sniffer, 2, is_free_text) ? CSV_NONE : 2;
    for (unsigned i = csv->weight == 2 ? 3 : 2; i < MIN(csv->width, SNIFFER_CELLS); i++) {
        bool idle = is_every_cell(sniffer, i, is_free_text) &&
                    (numbered || csv->weight == 2 ||
                     field_is(sniffer->rows[sniffer->first].cells[i], "{}"));
        bool late = is_every_cell(sniffer, i, is_time) && !is_every_cell(sniffer, 1, is_time);
        if (!idle && !late) {
            return refuse_unnamed(sniffer, csv);
        }
    }
    if (csv->weight == 2 && is_every_cell(sniffer, 2, is_time)) {
        workspace_note(sniffer->sample->space, "Column 3 was taken for the weight; if it holds "
                                               "times, pass --weight-column none.");
    }
    return true;
}

/* Gephi's tables give each edge's direction. */
static void choose_direction(const struct sniffer *sniffer, struct csv_layout *csv)
{
    for (unsigned i = 0; i < MIN(csv->width, SNIFFER_CELLS); i++) {
        if (sniffer->hints->direction == IMPORT_DIRECTION_AUTO && is_free(csv, i) &&
            role_of(sniffer, i) == NAME_DIRECTION && sniffer->first < sniffer->row_count &&
            is_direction(sniffer_cell(&sniffer->rows[sniffer->first], i))) {
            csv->direction = i;
            csv->undirected =
                field_is(sniffer_cell(&sniffer->rows[sniffer->first], i), "undirected");
            workspace_note(sniffer->sample->space, "The edges are %s, as column %s says.",
                           csv->undirected ? "undirected" : "directed", label_of(sniffer, i).text);
            return;
        }
    }
}

static void note_columns(const struct sniffer *sniffer, const struct csv_layout *csv)
{
    struct workspace *space = sniffer->sample->space;
    bool weighted = csv->weight != CSV_NONE;
    struct wording left = list_free(sniffer, csv);
    bool usual = csv->source == 0 && csv->target == 1 && !*left.text;
    bool spaced = csv->delimiter == CELLS_BLANKS || csv->delimiter == '\t';
    if (usual && spaced && (!sniffer->header || sniffer->header == &sniffer->header_comment)) {
        return;
    }
    if (sniffer->header) {
        workspace_note(space, "Line %" PRIu64 " was taken for the header.", sniffer->header->line);
    }
    workspace_note(space, "%she source is column %s, the target %s, and %s%s.",
                   sniffer->header ? "T" : "There is no header. T",
                   label_of(sniffer, csv->source).text, label_of(sniffer, csv->target).text,
                   weighted ? "the weight " : "there is no weight",
                   weighted ? label_of(sniffer, csv->weight).text : "");
    if (*left.text) {
        bool may_weigh = !weighted && !sniffer->hints->weight_column;
        workspace_note(space, "Left out: column %s.%s", left.text,
                       may_weigh ? " To weigh the edges by one, pass --weight-column." : "");
    }
}

bool sniffer_choose_columns(struct sniffer *sniffer, struct csv_layout *csv)
{
    const struct import_hints *hints = sniffer->hints;
    bool weightless = hints->weight_column && strcasecmp(hints->weight_column, "none") == 0;
    if (!follow_hint(sniffer, csv, "--source-column", hints->source_column, &csv->source) ||
        !follow_hint(sniffer, csv, "--target-column", hints->target_column, &csv->target) ||
        !follow_hint(sniffer, csv, "--weight-column", weightless ? NULL : hints->weight_column,
                     &csv->weight)) {
        return false;
    }
    bool named = sniffer->header != NULL;
    if ((csv->source == CSV_NONE || csv->target == CSV_NONE) &&
        !(named ? choose_named_ends(sniffer, csv) : choose_placed_ends(sniffer, csv))) {
        return false;
    }
    if (!hints->weight_column &&
        !(named ? choose_named_weight(sniffer, csv) : choose_placed_weight(sniffer, csv))) {
        return false;
    }
    choose_direction(sniffer, csv);
    note_columns(sniffer, csv);
    return true;
}
