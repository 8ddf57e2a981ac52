/* A vertex file: one id a line, or a table with a column of ids. The options for columns are about
 * the edges. Those are checked against this file, so a wrong column here does not go unseen. */
#include <inttypes.h>
#include <stdio.h>

#include "storage/graph/ids.h"
#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/sniffer.h"
#include "storage/import/formats/formats.h"

static unsigned find_id_column(const struct survey_row *row, unsigned *column)
{
    unsigned best = 0;
    for (unsigned i = 0; i < MIN(row->count, SURVEY_CELLS); i++) {
        unsigned rank = table_name_vertex_rank(row->cells[i]);
        if (rank > best) {
            best = rank;
            *column = i;
        }
    }
    return best;
}

/* Otherwise a line is one id, blanks and all. */
static bool has_columns(const struct survey *survey)
{
    size_t fitting = 0;
    for (size_t i = 0; i < survey->row_count; i++) {
        fitting += survey->rows[i].count == survey->count;
    }
    unsigned column;
    return survey->count >= 2 && 2 * fitting > survey->row_count &&
           (survey->start.delimiter != CELLS_BLANKS || survey_column_is_numeric(survey, 0, 0) ||
            find_id_column(survey->rows, &column));
}

/* No edges check a list of a stored graph's vertices, so there a first line such as "name" is not
 * dropped on a guess. Clears `*named` if the user says that the line is an id. */
static bool confirm_header(const struct survey *survey, const struct survey_row *row, bool *named)
{
    const struct workspace *space = survey->sample->space;
    if (!*named || !space->listed_ids || survey->count > 1) {
        return true;
    }
    if (space->hints->header != IMPORT_HEADER_AUTO) {
        *named = space->hints->header == IMPORT_HEADER_PRESENT;
        return true;
    }
    struct field name = survey_cell(row, 0);
    id_index_t rank;
    if (!ids_find(space->listed_ids, name.text, name.length, &rank, survey->error)) {
        return survey->error->kind == ERROR_NOT_FOUND;
    }
    return survey_refuse(survey, row->line,
                         "'%s' could be a header or the graph's vertex of that name; pass --header "
                         "or --no-header",
                         field_quote(name).text);
}

/* A title can stand only above a header that has a usual name. */
static bool find_header(struct survey *survey, struct import_layout *layout)
{
    struct table *table = LAYOUT_OWN(struct table, layout);
    size_t index = 0;
    while (index + 1 < MIN(survey->row_count, SURVEY_TITLE_ROWS) && survey->count > 1 &&
           (survey->rows[index].count != survey->count || survey->rows[index].filled < 2)) {
        index++;
    }
    const struct survey_row *row = &survey->rows[index];
    bool over_numbers = index == 0 && survey->count > 1 && survey_is_word(survey_cell(row, 0)) &&
                        survey_column_is_numeric(survey, 1, 0);
    bool named = !survey_is_numeric(survey_cell(row, 0)) && find_id_column(row, &table->source);
    if (!confirm_header(survey, row, &named)) {
        return false;
    }
    if (named || over_numbers) {
        survey_note_title(survey, index);
        survey->header = row;
        survey->first = index + 1;
        table->first_line = row->line + 1;
        struct field name = survey_cell(row, table->source);
        if (survey->count > 1 || survey_column_is_numeric(survey, 1, 0)) {
            snprintf(table->names[0], sizeof table->names[0], "%s", field_quote(name).text);
            memcpy(table->names[1], table->names[0], sizeof table->names[1]);
        }
        if (survey->count == 1 && name.length < sizeof layout->doubtful_header) {
            memcpy(layout->doubtful_header, name.text, name.length);
        }
        workspace_note(survey->sample->space,
                       "Line %" PRIu64 " of the vertex file was taken for its header; the ids are "
                       "in column %u ('%s').",
                       row->line, table->source + 1, field_quote(name).text);
    } else if (survey->count > 1) {
        workspace_note(survey->sample->space,
                       "The vertex file has no header; the ids are in its first column.");
    }
    return true;
}

static bool lay_out(struct survey *survey, struct import_layout *layout)
{
    struct table *table = LAYOUT_OWN(struct table, layout);
    /* Blanks stay the delimiter of numbers, so that "2 3" is refused and not taken for a name. */
    if (!has_columns(survey)) {
        survey_split(survey, CELLS_WHOLE);
        bool numbered = survey->rows[0].cells[0].is_number && survey->start.quotes;
        table->delimiter = numbered ? CELLS_BLANKS : CELLS_WHOLE;
    }
    if (!find_header(survey, layout)) {
        return false;
    }
    const struct survey_row *model = survey->header ? survey->header : survey->rows;
    table->target = table->source;
    table->width = MAX(survey->header ? model->width : model->count, 1);
    table->model_line = model->line;
    table->strict_comments = !survey->header || survey->count == 1 ||
                             survey_column_is_numeric(survey, survey->first, table->source);
    return true;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    static const struct import_hints none;
    bool literal = table_is_literal(sample->space->hints);
    struct survey *survey = survey_open(sample, &none, literal ? CELLS_BLANKS : 0, error);
    if (!survey && error->kind == ERROR_INVALID) {
        /* No delimiter stands out, and --delimiter is for the edges. */
        survey = survey_open(sample, &none, CELLS_WHOLE, error);
    }
    if (!survey) {
        return false;
    }
    struct table *table = LAYOUT_OWN(struct table, layout);
    *table = (struct table){
        .delimiter = survey->start.delimiter,
        .quotes = survey->start.quotes,
        .strict_comments = true,
        .weight = TABLE_NONE,
        .kind = TABLE_NONE,
        .first_line = survey->start_line,
    };
    bool ok = survey->row_count == 0 || lay_out(survey, layout);
    survey_close(survey);
    return ok;
}

const struct import_reader vertexlist_reader = {
    .name = "vertices",
    .state_size = sizeof(struct table_tally),
    .begin = begin,
    .whole_records = table_whole_records,
    .parse = table_parse,
    .finish = table_finish,
};
