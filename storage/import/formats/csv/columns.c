/* Chooses the columns of the source, the target and the weight: as the user says, or else by their
 * names, or else by their places. */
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

static struct field name_of(const struct survey *survey, unsigned column)
{
    return survey->header && column >= survey->shift
               ? survey_cell(survey->header, column - survey->shift)
               : (struct field){.text = ""};
}

static enum name_role role_of(const struct survey *survey, unsigned column)
{
    return survey->header ? table_name_read(name_of(survey, column)).role : NAME_UNKNOWN;
}

/* As in "2 ('to')". */
static struct wording label_of(const struct survey *survey, unsigned column)
{
    struct wording label;
    struct field name = name_of(survey, column);
    snprintf(label.text, sizeof label.text, name.length ? "%u ('%s')" : "%u", column + 1,
             field_quote(name).text);
    return label;
}

static bool is_free(const struct table *table, unsigned column)
{
    return column != table->source && column != table->target && column != table->weight &&
           column != table->kind;
}

static struct wording list_free(const struct survey *survey, const struct table *table)
{
    struct wording list = {""};
    for (unsigned i = 0; i < table->width; i++) {
        size_t used = strlen(list.text);
        if (is_free(table, i) && used > sizeof list.text - 72) {
            snprintf(list.text + used, sizeof list.text - used, " and more");
            break;
        }
        if (is_free(table, i)) {
            snprintf(list.text + used, sizeof list.text - used, "%s%.64s", used ? ", " : "",
                     label_of(survey, i).text);
        }
    }
    return list;
}

static bool follow_hint(const struct survey *survey, const struct table *table, const char *flag,
                        const char *hint, unsigned *chosen)
{
    unsigned column = TABLE_NONE;
    if (!hint) {
        return true;
    }
    if (!survey_hint_is_name(hint)) {
        long number = strtol(hint, NULL, 10);
        column = number >= 1 && number <= table->width ? (unsigned)number - 1 : TABLE_NONE;
    }
    if (column == TABLE_NONE && survey->header) {
        column = survey_find_name(survey->header, hint);
        column += column == TABLE_NONE ? 0 : survey->shift;
    }
    if (column == TABLE_NONE || !is_free(table, column)) {
        return survey_refuse(survey, table->model_line, "%s '%.48s' is %s; choose from %s", flag,
                             hint, column == TABLE_NONE ? "no column" : "a column already in use",
                             list_free(survey, table).text);
    }
    *chosen = column;
    return true;
}

static bool is_every_cell(const struct survey *survey, unsigned column, bool (*test)(struct field))
{
    for (size_t i = survey->first; i < survey->row_count; i++) {
        if (column < survey->rows[i].count && !test(survey_cell(&survey->rows[i], column))) {
            return false;
        }
    }
    return survey->first < survey->row_count;
}

static bool is_time(struct field cell)
{
    double value;
    return field_to_real(cell, &value) && value >= LEAST_TIME;
}

/* Text that is no spoilt number. networkx writes "{}" for an edge without attributes. */
static bool is_remark(struct field cell)
{
    char lower = (char)(*cell.text | 0x20);
    bool is_date = cell.length >= 10 && cell.text[4] == '-' && cell.text[7] == '-';
    return cell.length == 0 || is_date || field_is(cell, "{}") ||
           (survey_is_word(cell) && ((lower >= 'a' && lower <= 'z') || (lower & 0x80)));
}

static bool is_direction(struct field cell)
{
    return field_is(cell, "directed") || field_is(cell, "undirected");
}

/* Gives the open ends the free columns that could hold ids, if there are just enough. */
static bool take_plain_names(const struct survey *survey, struct table *table, bool with_index)
{
    unsigned found[2];
    unsigned count = 0;
    for (unsigned i = 0; i < MIN(table->width, SURVEY_CELLS); i++) {
        enum name_role role = role_of(survey, i);
        if (is_free(table, i) && (role <= NAME_TARGET || (with_index && role == NAME_INDEX &&
                                                          name_of(survey, i).length > 0))) {
            found[MIN(count, 1)] = i;
            count++;
        }
    }
    if (count != (table->source == TABLE_NONE) + (unsigned)(table->target == TABLE_NONE)) {
        return false;
    }
    if (count == 1) {
        *(table->source == TABLE_NONE ? &table->source : &table->target) = found[0];
    } else if (count == 2) {
        struct name first = table_name_read(name_of(survey, found[0]));
        struct name second = table_name_read(name_of(survey, found[1]));
        bool turned = (first.role == NAME_TARGET && first.rank >= NAME_SURE) ||
                      (second.role == NAME_SOURCE && second.rank >= NAME_SURE);
        table->source = found[turned];
        table->target = found[!turned];
    }
    return true;
}

/* A less usual pair, such as "start" and "end", counts only if no unknown name precedes it. */
static bool take_paired_names(const struct survey *survey, struct table *table)
{
    unsigned ends[2];
    bool rival;
    unsigned rank = survey_find_ends(survey->header, ends, &rival);
    if (rank == 0 || rival) {
        return false;
    }
    unsigned source = ends[0] + survey->shift;
    unsigned target = ends[1] + survey->shift;
    for (unsigned i = 0; rank < NAME_SURE && i < MIN(source, target); i++) {
        if (is_free(table, i) && role_of(survey, i) <= NAME_TARGET) {
            return false;
        }
    }
    if (table->source == TABLE_NONE && table->target == TABLE_NONE) {
        if (!is_free(table, source) || !is_free(table, target)) {
            return false;
        }
        table->source = source;
        table->target = target;
        return true;
    }
    unsigned *open = table->source == TABLE_NONE ? &table->source : &table->target;
    unsigned usual = open == &table->source ? source : target;
    unsigned other = open == &table->source ? target : source;
    *open = is_free(table, usual) ? usual : is_free(table, other) ? other : TABLE_NONE;
    return *open != TABLE_NONE;
}

static bool choose_named_ends(const struct survey *survey, struct table *table)
{
    return take_paired_names(survey, table) || take_plain_names(survey, table, false) ||
           take_plain_names(survey, table, true) ||
           survey_refuse(survey, table->model_line, "%s the columns %s; " ENDS_HINT,
                         table->width == 2 ? "a source or a target seems to be missing from"
                                           : "it is unclear which are the ends of an edge among",
                         list_free(survey, table).text);
}

static bool choose_placed_ends(const struct survey *survey, struct table *table)
{
    for (unsigned i = 0;
         i < table->width && (table->source == TABLE_NONE || table->target == TABLE_NONE); i++) {
        if (is_free(table, i)) {
            *(table->source == TABLE_NONE ? &table->source : &table->target) = i;
        }
    }
    return (table->source != TABLE_NONE && table->target != TABLE_NONE) ||
           survey_refuse(survey, table->model_line, "no column is left for an end of the edge; %s",
                         ENDS_HINT);
}

static bool choose_named_weight(const struct survey *survey, struct table *table)
{
    for (enum name_role role = NAME_WEIGHT; role <= NAME_MEASURE; role++) {
        for (unsigned i = 0; i < MIN(table->width, SURVEY_CELLS); i++) {
            if (!is_free(table, i) || role_of(survey, i) != role ||
                (role == NAME_MEASURE && is_every_cell(survey, i, is_remark))) {
                continue;
            }
            if (table->weight != TABLE_NONE) {
                return survey_refuse(survey, table->model_line,
                                     "column %s or column %s may be the weight; pass "
                                     "--weight-column with one of them, or with none",
                                     label_of(survey, table->weight).text,
                                     label_of(survey, i).text);
            }
            table->weight = i;
        }
        if (table->weight != TABLE_NONE) {
            return true;
        }
    }
    /* A comment describes an edge list, whose third column is its weight by any name. */
    if (survey->header == &survey->remark && table->width == 3 && is_free(table, 2) &&
        role_of(survey, 2) == NAME_UNKNOWN && survey_column_is_numeric(survey, 0, 2)) {
        table->weight = 2;
    }
    return true;
}

static bool refuse_unnamed(const struct survey *survey, const struct table *table)
{
    const struct survey_row *row = &survey->rows[survey->first];
    if (*survey_cell(row, 2).text == '{') {
        return survey_refuse(survey, row->line,
                             "these are attributes as networkx writes them; write the graph with "
                             "write_weighted_edgelist, or with data=False");
    }
    return survey_refuse(survey, row->line,
                         "expected 'source target [weight]' but found %u columns%s and no header; "
                         "pass --source-column, --target-column and --weight-column, or %s",
                         table->width, table->width == 3 ? " of text" : "", TABLE_ADJACENCY_HINT);
}

/* Without names, further columns are passed over only if they cannot be ids. */
static bool choose_placed_weight(const struct survey *survey, struct table *table)
{
    const struct import_hints *hints = survey->hints;
    bool told = hints->source_column || hints->target_column;
    if (told || table->width < 3) {
        unsigned other = 3 - table->source - table->target;
        if (table->width == 3 && survey_column_is_numeric(survey, survey->first, other)) {
            table->weight = other;
        }
        return true;
    }
    bool numbered = survey_column_is_numeric(survey, survey->first, 0) &&
                    survey_column_is_numeric(survey, survey->first, 1);
    table->weight = is_every_cell(survey, 2, is_remark) ? TABLE_NONE : 2;
    for (unsigned i = table->weight == 2 ? 3 : 2; i < MIN(table->width, SURVEY_CELLS); i++) {
        bool idle = is_every_cell(survey, i, is_remark) &&
                    (numbered || table->weight == 2 ||
                     field_is(survey->rows[survey->first].cells[i], "{}"));
        bool late = is_every_cell(survey, i, is_time) && !is_every_cell(survey, 1, is_time);
        if (!idle && !late) {
            return refuse_unnamed(survey, table);
        }
    }
    if (table->weight == 2 && is_every_cell(survey, 2, is_time)) {
        workspace_note(survey->sample->space, "Column 3 was taken for the weight; if it holds "
                                              "times, pass --weight-column none.");
    }
    return true;
}

/* Gephi's tables give each edge's direction. */
static void choose_kind(const struct survey *survey, struct table *table)
{
    for (unsigned i = 0; i < MIN(table->width, SURVEY_CELLS); i++) {
        if (survey->hints->direction == IMPORT_DIRECTION_AUTO && is_free(table, i) &&
            role_of(survey, i) == NAME_KIND && survey->first < survey->row_count &&
            is_direction(survey_cell(&survey->rows[survey->first], i))) {
            table->kind = i;
            table->undirected =
                field_is(survey_cell(&survey->rows[survey->first], i), "undirected");
            workspace_note(survey->sample->space, "The edges are %s, as column %s says.",
                           table->undirected ? "undirected" : "directed", label_of(survey, i).text);
            return;
        }
    }
}

static void note_columns(const struct survey *survey, const struct table *table)
{
    struct workspace *space = survey->sample->space;
    bool weighted = table->weight != TABLE_NONE;
    struct wording left = list_free(survey, table);
    bool usual = table->source == 0 && table->target == 1 && !*left.text;
    bool spaced = table->delimiter == CELLS_BLANKS || table->delimiter == '\t';
    if (usual && spaced && (!survey->header || survey->header == &survey->remark)) {
        return;
    }
    if (survey->header) {
        workspace_note(space, "Line %" PRIu64 " was taken for the header.", survey->header->line);
    }
    workspace_note(space, "%she source is column %s, the target %s, and %s%s.",
                   survey->header ? "T" : "There is no header. T",
                   label_of(survey, table->source).text, label_of(survey, table->target).text,
                   weighted ? "the weight " : "there is no weight",
                   weighted ? label_of(survey, table->weight).text : "");
    if (*left.text) {
        bool may_weigh = !weighted && !survey->hints->weight_column;
        workspace_note(space, "Left out: column %s.%s", left.text,
                       may_weigh ? " To weigh the edges by one, pass --weight-column." : "");
    }
}

bool survey_choose_columns(struct survey *survey, struct table *table)
{
    const struct import_hints *hints = survey->hints;
    bool weightless = hints->weight_column && strcasecmp(hints->weight_column, "none") == 0;
    if (!follow_hint(survey, table, "--source-column", hints->source_column, &table->source) ||
        !follow_hint(survey, table, "--target-column", hints->target_column, &table->target) ||
        !follow_hint(survey, table, "--weight-column", weightless ? NULL : hints->weight_column,
                     &table->weight)) {
        return false;
    }
    bool named = survey->header != NULL;
    if ((table->source == TABLE_NONE || table->target == TABLE_NONE) &&
        !(named ? choose_named_ends(survey, table) : choose_placed_ends(survey, table))) {
        return false;
    }
    if (!hints->weight_column &&
        !(named ? choose_named_weight(survey, table) : choose_placed_weight(survey, table))) {
        return false;
    }
    choose_kind(survey, table);
    note_columns(survey, table);
    return true;
}
