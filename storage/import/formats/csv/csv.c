/* CSV and TSV, and the layout of every table of edges. */
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "storage/import/formats/csv/sniffer.h"
#include "storage/import/text/suspect_ids.h"

static const struct {
    const char *name;
    char delimiter;
} delimiters[] = {
    {"comma", ','}, {"semicolon", ';'}, {"tab", '\t'},
    {"\\t", '\t'},  {"pipe", '|'},      {"space", CELLS_BLANKS},
};

struct table_word table_delimiter_name(char delimiter)
{
    struct table_word word = {{'\'', delimiter, '\''}};
    for (size_t i = COUNT_OF(delimiters); i-- > 0;) {
        if (delimiters[i].delimiter == delimiter) {
            snprintf(word.text, sizeof word.text, "%s", delimiters[i].name);
        }
    }
    return word;
}

bool table_can_delimit(char c)
{
    return c != '\0' && strchr(",;\t |:~^!$&*/=@\x01\x1f", c);
}

bool table_is_literal(const struct import_hints *hints)
{
    return hints->format && strcmp(hints->format, edgelist_reader.name) == 0;
}

char table_find_delimiter(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        if (strcasecmp(word, delimiters[i].name) == 0) {
            return delimiters[i].delimiter;
        }
    }
    return (char)(table_can_delimit(*word) && !word[1] ? *word : 0);
}

/* Sets it to 0 if the content is to tell. */
static bool given_delimiter(const struct import_sample *sample, const struct import_layout *layout,
                            char *delimiter, struct error *error)
{
    const char *hint = sample->space->hints->delimiter;
    if (!hint) {
        bool spaced = table_is_literal(sample->space->hints) || sample->exported;
        *delimiter = (char)(spaced ? CELLS_BLANKS : layout->reader == &tsv_reader ? '\t' : 0);
        return true;
    }
    *delimiter = table_find_delimiter(hint);
    return *delimiter ||
           error_set(error, ERROR_INVALID,
                     "--delimiter '%.32s' cannot separate columns; give comma, semicolon, tab, "
                     "space, pipe, or one of : ~ ^ ! $ & * / = @",
                     hint);
}

/* Empty cells at the end of every row are no columns. */
static bool measure(const struct survey *survey, struct table *table)
{
    const struct survey_row *model = survey->header ? survey->header : &survey->rows[survey->first];
    table->model_line = model->line;
    table->width = model->width + survey->shift;
    for (size_t i = survey->first; !survey->header && i < survey->row_count; i++) {
        if (survey->rows[i].count == model->count) {
            table->width = MAX(table->width, survey->rows[i].width);
        }
    }
    if (model->count == 0) {
        return survey_refuse(
            survey, model->line,
            "a quote is not closed, or text follows it; double each quote that is "
            "part of a cell, or pass --format edgelist if quotes mean nothing here");
    }
    return table->width >= 2 ||
           survey_refuse(survey, model->line,
                         "expected 'source target [weight]' but found 1 column; pass --delimiter "
                         "if something else separates them, or " TABLE_ADJACENCY_HINT);
}

/* What the ids of the first rows are like. */
struct census {
    size_t ids;
    size_t numbers;
    size_t lookalikes;
    struct field name; /* the first that is no number, and its line */
    uint64_t name_line;
    bool spaced; /* one holds a space */
    bool marked; /* one begins like a comment */
};

static struct census take_census(const struct survey *survey, const struct table *table,
                                 size_t from)
{
    struct census census = {0};
    for (size_t i = 2 * from; i < 2 * survey->row_count; i++) {
        struct field id = survey_cell(&survey->rows[i / 2], i % 2 ? table->target : table->source);
        if (!id.is_number && census.name_line == 0) {
            census.name = id;
            census.name_line = survey->rows[i / 2].line;
        }
        census.ids++;
        census.numbers += id.is_number;
        census.lookalikes +=
            !id.is_number && (id.length == 0 || lookalike_number(id) || lookalike_total(id));
        census.spaced |= memchr(id.text, ' ', id.length) != NULL;
        census.marked |= id.length > 0 && field_is_comment_mark(*id.text);
    }
    return census;
}

static bool is_numbered(struct census census)
{
    return census.numbers > 0 && census.numbers + census.lookalikes == census.ids;
}

static bool check_second_header(const struct survey *survey, const struct table *table)
{
    const struct survey_row *row = &survey->rows[survey->first];
    return !survey->header || survey->first + 1 >= survey->row_count ||
           !survey_is_word(survey_cell(row, table->source)) ||
           !survey_is_word(survey_cell(row, table->target)) ||
           !is_numbered(take_census(survey, table, survey->first + 1)) ||
           survey_refuse(survey, row->line,
                         "words stand over columns of numbers, like units or a second header; "
                         "delete the line, or pass --format csv if it is an edge");
}

/* Split at its comma, "(1, 2)" would give the ids "(1" and "2)". */
static bool check_tuples(const struct survey *survey)
{
    for (size_t i = 0; i < survey->row_count; i++) {
        struct field first = survey_cell(&survey->rows[i], 0);
        if (survey->rows[i].has_quotes || first.length == 0 ||
            (*first.text != '(' && *first.text != '[') ||
            memchr(first.text, *first.text == '(' ? ')' : ']', first.length)) {
            return true;
        }
    }
    return survey_refuse(
        survey, survey->rows[0].line,
        "the rows or their ids seem to be in brackets; remove those, or put quotes around each id");
}

/* "1 -- 2", "1 2;" and "1 2,3,4" would give the targets "--", "2;" and "2,3,4". */
static bool check_notation(const struct survey *survey, const struct table *table)
{
    const struct survey_row *odd = NULL;
    for (size_t i = survey->first; i < survey->row_count; i++) {
        const struct survey_row *row = &survey->rows[i];
        struct field id = survey_cell(row, table->target);
        bool listed = strspn(id.text, "0123456789,; ") >= id.length && !lookalike_number(id) &&
                      (memchr(id.text, ',', id.length) || memchr(id.text, ';', id.length));
        bool link = table->width == 3 && id.length > 0 && strspn(id.text, "-=<>") >= id.length;
        if (row->has_quotes || !survey_cell(row, table->source).is_number ||
            !(id.is_number || listed || link)) {
            return true;
        }
        odd = odd || id.is_number ? odd : row;
    }
    return !odd ||
           survey_refuse(survey, odd->line,
                         "'%s' seems to be no id; write 'source target [weight]', choose columns "
                         "with --target-column, or pass --format adjacency for lists of neighbours "
                         "or --format csv if it is an id",
                         field_quote(survey_cell(odd, table->target)).text);
}

static void keep_name(const struct survey *survey, unsigned column, char name[64])
{
    struct field cell = survey_cell(survey->header, column - survey->shift);
    if (cell.length < 64 && !memchr(cell.text, '\0', cell.length)) {
        memcpy(name, cell.text, cell.length);
    }
}

static void find_first_line(const struct survey *survey, struct table *table, bool marked_ids)
{
    const struct survey_row *first = &survey->rows[survey->first];
    table->first_line = survey->start_line;
    if (survey->first > 0) {
        struct cells cells = survey->start;
        cells.at = first[-1].text;
        cells.breaks = 0;
        table->first_line = first[-1].line + 1;
        table->first_line += cells_skip_row(&cells) == CELLS_LAST ? cells.breaks : 0;
    } else if (!table->strict_comments && (survey->header || !marked_ids)) {
        table->first_line = first->line;
        if (!survey->header &&
            memchr(survey->start.at, table->delimiter, (size_t)(first->text - survey->start.at))) {
            workspace_note(survey->sample->space,
                           "What is above line %" PRIu64 " was taken for comments and left out.",
                           first->line);
        }
    }
}

static bool is_named_as_edges(const struct import_sample *sample)
{
    return readers_is_named(sample, "e") || readers_is_named(sample, "el") ||
           readers_is_named(sample, "wel") || readers_is_named(sample, "edgelist");
}

/* Programming contests begin a graph with "vertices edges", and a matrix that has lost its banner
 * begins with "rows columns entries". Returns the edges, if the first row could be either. */
static uint64_t find_counts(const struct survey *survey)
{
    const struct survey_row *row = survey->rows;
    if (survey->row_count < 2 || survey->sample->space->first_part || row->width < 2 ||
        row->width > 3) {
        return 0;
    }
    struct field edges = row->cells[row->width - 1];
    struct field most[] = {row->cells[0], row->cells[row->width - 2]};
    for (size_t i = 0; i < 2 * (survey->row_count - 1); i++) {
        struct field id = survey_cell(&row[1 + i / 2], i % 2);
        if (!id.is_number || !most[i % 2].is_number || id.number > most[i % 2].number) {
            return 0;
        }
    }
    return edges.is_number && edges.number >= survey->row_count - 1 ? edges.number : 0;
}

static bool find_start(struct survey *survey, struct table *table)
{
    enum import_header hint = survey->hints->header;
    bool edge_first = hint == IMPORT_HEADER_ABSENT ||
                      (hint == IMPORT_HEADER_AUTO && is_named_as_edges(survey->sample));
    uint64_t counted = edge_first ? 0 : find_counts(survey);
    if (counted == 0) {
        return survey_find_header(survey);
    }
    const struct survey_row *row = survey->rows;
    bool likely = survey->row_count > TABLE_FEW_EDGES + 1 &&
                  row->cells[0].number == row->cells[row->width - 2].number;
    if (hint == IMPORT_HEADER_AUTO && (!likely || row->count == survey->count)) {
        bool ok = survey_find_header(survey);
        table->counted = survey->header ? 0 : counted;
        table->counts_stand_out = likely && counted > row->cells[0].number;
        return ok;
    }
    survey->first = 1;
    table->promised = counted;
    workspace_note(survey->sample->space,
                   "Line %" PRIu64 " was taken for the numbers of vertices and edges. A vertex "
                   "without an edge needs a vertex file.",
                   row->line);
    return true;
}

/* A larger one is refused for its columns. */
static bool may_be_matrix(const struct survey *survey)
{
    bool hollow = !survey->header && survey->row_count == 3;
    for (unsigned i = 0; hollow && i < 3; i++) {
        hollow = survey->rows[i].count == 3 && field_is(survey->rows[i].cells[i], "0");
    }
    return hollow;
}

static bool note_assumptions(struct survey *survey, const struct import_layout *layout,
                             struct census census)
{
    const struct table *table = LAYOUT_OWN(const struct table, layout);
    struct workspace *space = survey->sample->space;
    if (!survey->hints->delimiter && layout->reader == &csv_reader) {
        workspace_note(space, "The delimiter is the %s.",
                       table_delimiter_name(table->delimiter).text);
    }
    if (layout->wary && may_be_matrix(survey)) {
        workspace_note(space, "Each row was taken for an edge. If this is an adjacency matrix, "
                              "write it as edges or as Matrix Market.");
    }
    if (census.ids > 0 && census.lookalikes == census.ids) {
        workspace_note(space,
                       "Ids such as '%s' are not plain whole numbers, so they are text: they sort "
                       "as text, and a job must spell them just so.",
                       field_quote(survey_cell(&survey->rows[survey->first], table->source)).text);
    }
    if (!layout->numbered && census.name_line > 0 && 2 * census.numbers >= census.ids) {
        workspace_note(space,
                       "Line %" PRIu64 " has the id '%s' among numbers, so all ids are text. If it "
                       "is no edge, delete it.",
                       census.name_line, field_quote(census.name).text);
    }
    return layout->numbered || survey_note_twins(survey, table);
}

static bool lay_out(struct survey *survey, struct import_layout *layout)
{
    struct table *table = LAYOUT_OWN(struct table, layout);
    layout->wary = !survey->sample->format_given;
    if ((layout->wary && !check_tuples(survey)) || !find_start(survey, table) ||
        !measure(survey, table) || !survey_choose_columns(survey, table)) {
        return false;
    }
    if (layout->wary && (!check_second_header(survey, table) || !check_notation(survey, table))) {
        return false;
    }
    struct census census = take_census(survey, table, survey->first);
    layout->numbered = is_numbered(census);
    layout->columns = table->width;
    layout->model_line = table->model_line;
    layout->weighted = table->weight != TABLE_NONE;
    layout->direction = table->undirected ? IMPORT_UNDIRECTED : IMPORT_DIRECTION_AUTO;
    bool headed = survey->header && survey->header != &survey->remark;
    if (headed) {
        keep_name(survey, table->source, table->names[0]);
        keep_name(survey, table->target, table->names[1]);
    }
    if (!survey->sample->format_given) {
        bool tabs = table->delimiter == '\t';
        bool plain = table->delimiter == CELLS_BLANKS || (tabs && !headed && !census.spaced);
        layout->reader = plain ? &edgelist_reader : tabs ? &tsv_reader : &csv_reader;
    }
    table->strict_comments = layout->reader == &edgelist_reader || layout->numbered;
    find_first_line(survey, table, census.marked);
    return note_assumptions(survey, layout, census);
}

/* `split` leaves the header in the first part alone, so a part that names no columns is laid out
 * as the first was. */
static bool inherit(struct survey *survey, struct import_layout *layout)
{
    const struct import_layout *first = survey->sample->space->first_part;
    if (!first || first->reader->finish != table_finish || survey->sample->exported) {
        return false;
    }
    const struct table *model = LAYOUT_OWN(const struct table, first);
    bool fits = survey->count == model->width ||
                (survey->count > model->width && survey->row_count > 0 &&
                 survey->rows[survey->row_count - 1].width <= model->width);
    if (survey->start.delimiter != model->delimiter || !fits || survey_names_columns(survey) ||
        (survey->hints->header == IMPORT_HEADER_PRESENT && !*model->names[0])) {
        return false;
    }
    *layout = *first;
    struct table *table = LAYOUT_OWN(struct table, layout);
    table->first_line = survey->start_line;
    table->model_line = survey->rows[0].line;
    table->promised = table->counted = 0;
    return true;
}

bool table_begin(const struct import_sample *sample, struct import_layout *layout,
                 struct error *error)
{
    char delimiter;
    if (!given_delimiter(sample, layout, &delimiter, error)) {
        return false;
    }
    struct import_hints hints = *sample->space->hints;
    if (sample->exported && hints.header == IMPORT_HEADER_PRESENT) {
        workspace_warn(sample->space, "--header has no effect on a file that gsctl export wrote, "
                                      "in which every row is an edge.");
    }
    hints.header = sample->exported ? IMPORT_HEADER_ABSENT : hints.header;
    struct survey *survey = survey_open(sample, &hints, delimiter, error);
    if (!survey) {
        return false;
    }
    *LAYOUT_OWN(struct table, layout) = (struct table){
        .delimiter = survey->start.delimiter,
        .quotes = survey->start.quotes,
        .strict_comments = true,
        .source = TABLE_NONE,
        .target = TABLE_NONE,
        .weight = TABLE_NONE,
        .kind = TABLE_NONE,
        .first_line = survey->start_line,
    };
    bool ok = survey->row_count == 0 || inherit(survey, layout) || lay_out(survey, layout);
    survey_close(survey);
    return ok;
}

const struct import_reader csv_reader = {
    .name = "csv",
    .tabular = true,
    .state_size = sizeof(struct table_tally),
    .begin = table_begin,
    .whole_records = table_whole_records,
    .parse = table_parse,
    .finish = table_finish,
};

const struct import_reader tsv_reader = {
    .name = "tsv",
    .tabular = true,
    .state_size = sizeof(struct table_tally),
    .begin = table_begin,
    .whole_records = table_whole_records,
    .parse = table_parse,
    .finish = table_finish,
};
