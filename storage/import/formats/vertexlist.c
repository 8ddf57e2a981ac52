/* A vertex file: one id a line, or a table with a column of ids. The user's column options apply to
 * the edge files only. The edges are checked against this file, so a wrong guess of the id column
 * causes an error. */
#include <inttypes.h>
#include <stdio.h>

#include "storage/graph/ids.h"
#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/sniffer.h"
#include "storage/import/formats/formats.h"

static unsigned find_id_column(const struct sniffer_row *row, unsigned *column)
{
    unsigned best = 0;
    for (unsigned i = 0; i < MIN(row->count, SNIFFER_CELLS); i++) {
        unsigned confidence = column_name_vertex_confidence(row->cells[i]);
        if (confidence > best) {
            best = confidence;
            *column = i;
        }
    }
    return best;
}

/* Whether the file is a table. If not, each whole line is one id, including its blanks. */
static bool has_columns(const struct sniffer *sniffer)
{
    size_t fitting = 0;
    for (size_t i = 0; i < sniffer->row_count; i++) {
        fitting += sniffer->rows[i].count == sniffer->count;
    }
    unsigned column;
    return sniffer->count >= 2 && 2 * fitting > sniffer->row_count &&
           (sniffer->start.delimiter != CELLS_BLANKS || sniffer_column_is_numeric(sniffer, 0, 0) ||
            find_id_column(sniffer->rows, &column));
}

/* When the file lists vertices to remove from a stored graph, no edges would reveal a wrong guess.
 * So a first line such as "name" is not assumed to be a header if the graph has that id. Clears
 * `*named` if the user says that the line is an id. */
static bool confirm_header(const struct sniffer *sniffer, const struct sniffer_row *row,
                           bool *named)
{
    const struct workspace *space = sniffer->sample->space;
    if (!*named || !space->listed_ids || sniffer->count > 1) {
        return true;
    }
    if (space->hints->header != IMPORT_HEADER_AUTO) {
        *named = space->hints->header == IMPORT_HEADER_PRESENT;
        return true;
    }
    struct field name = sniffer_cell(row, 0);
    id_index_t confidence;
    if (!ids_find(space->listed_ids, name.text, name.length, &confidence, sniffer->error)) {
        return sniffer->error->kind == ERROR_NOT_FOUND;
    }
    return sniffer_refuse(
        sniffer, row->line,
        "'%s' could be a header or the graph's vertex of that name; pass --header "
        "or --no-header",
        field_quote(name).text);
}

/* A title can stand only above a header that has a usual name. */
static bool find_header(struct sniffer *sniffer, struct import_layout *layout)
{
    struct csv_layout *csv = LAYOUT_DATA(struct csv_layout, layout);
    size_t index = 0;
    while (index + 1 < MIN(sniffer->row_count, SNIFFER_TITLE_ROWS) && sniffer->count > 1 &&
           (sniffer->rows[index].count != sniffer->count || sniffer->rows[index].filled < 2)) {
        index++;
    }
    const struct sniffer_row *row = &sniffer->rows[index];
    bool over_numbers = index == 0 && sniffer->count > 1 && sniffer_is_word(sniffer_cell(row, 0)) &&
                        sniffer_column_is_numeric(sniffer, 1, 0);
    bool named = !sniffer_is_numeric(sniffer_cell(row, 0)) && find_id_column(row, &csv->source);
    if (!confirm_header(sniffer, row, &named)) {
        return false;
    }
    if (named || over_numbers) {
        sniffer_note_title(sniffer, index);
        sniffer->header = row;
        sniffer->first = index + 1;
        csv->first_line = row->line + 1;
        struct field name = sniffer_cell(row, csv->source);
        if (sniffer->count > 1 || sniffer_column_is_numeric(sniffer, 1, 0)) {
            snprintf(csv->names[0], sizeof csv->names[0], "%s", field_quote(name).text);
            memcpy(csv->names[1], csv->names[0], sizeof csv->names[1]);
        }
        if (sniffer->count == 1 && name.length < sizeof layout->doubtful_header) {
            memcpy(layout->doubtful_header, name.text, name.length);
        }
        workspace_note(sniffer->sample->space,
                       "Line %" PRIu64 " of the vertex file was taken for its header; the ids are "
                       "in column %u ('%s').",
                       row->line, csv->source + 1, field_quote(name).text);
    } else if (sniffer->count > 1) {
        workspace_note(sniffer->sample->space,
                       "The vertex file has no header; the ids are in its first column.");
    }
    return true;
}

static bool lay_out(struct sniffer *sniffer, struct import_layout *layout)
{
    struct csv_layout *csv = LAYOUT_DATA(struct csv_layout, layout);
    /* If the ids are numbers, blanks stay the delimiter, so that "2 3" is refused instead of
     * becoming one text id. */
    if (!has_columns(sniffer)) {
        sniffer_split(sniffer, CELLS_WHOLE);
        bool numbered = sniffer->rows[0].cells[0].is_number && sniffer->start.quotes;
        csv->delimiter = numbered ? CELLS_BLANKS : CELLS_WHOLE;
    }
    if (!find_header(sniffer, layout)) {
        return false;
    }
    const struct sniffer_row *model = sniffer->header ? sniffer->header : sniffer->rows;
    csv->target = csv->source;
    csv->width = MAX(sniffer->header ? model->width : model->count, 1);
    csv->reference_line = model->line;
    csv->strict_comments = !sniffer->header || sniffer->count == 1 ||
                           sniffer_column_is_numeric(sniffer, sniffer->first, csv->source);
    return true;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    static const struct import_hints none;
    bool literal = csv_is_literal(sample->space->hints);
    struct sniffer *sniffer = sniffer_open(sample, &none, literal ? CELLS_BLANKS : 0, error);
    if (!sniffer && error->kind == ERROR_INVALID) {
        /* No delimiter stands out, and --delimiter is for the edges. */
        sniffer = sniffer_open(sample, &none, CELLS_WHOLE, error);
    }
    if (!sniffer) {
        return false;
    }
    struct csv_layout *csv = LAYOUT_DATA(struct csv_layout, layout);
    *csv = (struct csv_layout){
        .delimiter = sniffer->start.delimiter,
        .quotes = sniffer->start.quotes,
        .strict_comments = true,
        .weight = CSV_NONE,
        .direction = CSV_NONE,
        .first_line = sniffer->start_line,
    };
    bool ok = sniffer->row_count == 0 || lay_out(sniffer, layout);
    sniffer_close(sniffer);
    return ok;
}

const struct import_reader vertexlist_reader = {
    .name = "vertices",
    .state_size = sizeof(struct csv_totals),
    .begin = begin,
    .whole_records = csv_whole_records,
    .parse = csv_parse,
    .finish = csv_finish,
};
