/* The CSV and TSV readers, and the code that works out the layout of any table of edges. */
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

struct csv_delimiter_name csv_delimiter_name(char delimiter)
{
    struct csv_delimiter_name word = {{'\'', delimiter, '\''}};
    for (size_t i = COUNT_OF(delimiters); i-- > 0;) {
        if (delimiters[i].delimiter == delimiter) {
            snprintf(word.text, sizeof word.text, "%s", delimiters[i].name);
        }
    }
    return word;
}

bool csv_can_delimit(char c)
{
    return c != '\0' && strchr(",;\t |:~^!$&*/=@\x01\x1f", c);
}

bool csv_is_literal(const struct import_hints *hints)
{
    return hints->format && strcmp(hints->format, edgelist_reader.name) == 0;
}

char csv_find_delimiter(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        if (strcasecmp(word, delimiters[i].name) == 0) {
            return delimiters[i].delimiter;
        }
    }
    return (char)(csv_can_delimit(*word) && !word[1] ? *word : 0);
}

/* Sets `*delimiter` from the options or the format, or to 0 if it must be guessed from the
 * content. */
static bool given_delimiter(const struct import_sample *sample, const struct import_layout *layout,
                            char *delimiter, struct error *error)
{
    const char *hint = sample->space->hints->delimiter;
    if (!hint) {
        bool spaced = csv_is_literal(sample->space->hints) || sample->exported;
        *delimiter = (char)(spaced ? CELLS_BLANKS : layout->reader == &tsv_reader ? '\t' : 0);
        return true;
    }
    *delimiter = csv_find_delimiter(hint);
    return *delimiter ||
           error_set(error, ERROR_INVALID,
                     "--delimiter '%.32s' cannot separate columns; give comma, semicolon, tab, "
                     "space, pipe, or one of : ~ ^ ! $ & * / = @",
                     hint);
}

/* Sets the table's width. Cells that are empty at the end of every row do not count as columns. */
static bool measure(const struct sniffer *sniffer, struct csv_layout *csv)
{
    const struct sniffer_row *model =
        sniffer->header ? sniffer->header : &sniffer->rows[sniffer->first];
    csv->reference_line = model->line;
    csv->width = model->width + sniffer->shift;
    for (size_t i = sniffer->first; !sniffer->header && i < sniffer->row_count; i++) {
        if (sniffer->rows[i].count == model->count) {
            csv->width = MAX(csv->width, sniffer->rows[i].width);
        }
    }
    if (model->count == 0) {
        return sniffer_refuse(
            sniffer, model->line,
            "a quote is not closed, or text follows it; double each quote that is "
            "part of a cell, or pass --format edgelist if quotes mean nothing here");
    }
    return csv->width >= 2 ||
           sniffer_refuse(sniffer, model->line,
                          "expected 'source target [weight]' but found 1 column; pass --delimiter "
                          "if something else separates them, or " CSV_ADJACENCY_HINT);
}

/* What the ids of the first rows are like. */
struct id_stats {
    size_t ids;
    size_t numbers;
    size_t suspects;
    struct field name; /* the first id that is not a number; its line follows */
    uint64_t name_line;
    bool spaced; /* some id holds a space */
    bool marked; /* some id begins like a comment */
};

static struct id_stats count_ids(const struct sniffer *sniffer, const struct csv_layout *csv,
                                 size_t from)
{
    struct id_stats stats = {0};
    for (size_t i = 2 * from; i < 2 * sniffer->row_count; i++) {
        struct field id = sniffer_cell(&sniffer->rows[i / 2], i % 2 ? csv->target : csv->source);
        if (!id.is_number && stats.name_line == 0) {
            stats.name = id;
            stats.name_line = sniffer->rows[i / 2].line;
        }
        stats.ids++;
        stats.numbers += id.is_number;
        stats.suspects += !id.is_number &&
                          (id.length == 0 || suspect_id_is_number(id) || suspect_id_is_total(id));
        stats.spaced |= memchr(id.text, ' ', id.length) != NULL;
        stats.marked |= id.length > 0 && field_is_comment_mark(*id.text);
    }
    return stats;
}

static bool is_numbered(struct id_stats stats)
{
    return stats.numbers > 0 && stats.numbers + stats.suspects == stats.ids;
}

static bool check_second_header(const struct sniffer *sniffer, const struct csv_layout *csv)
{
    const struct sniffer_row *row = &sniffer->rows[sniffer->first];
    return !sniffer->header || sniffer->first + 1 >= sniffer->row_count ||
           !sniffer_is_word(sniffer_cell(row, csv->source)) ||
           !sniffer_is_word(sniffer_cell(row, csv->target)) ||
           !is_numbered(count_ids(sniffer, csv, sniffer->first + 1)) ||
           sniffer_refuse(sniffer, row->line,
                          "words stand over columns of numbers, like units or a second header; "
                          "delete the line, or pass --format csv if it is an edge");
}

/* Split at its comma, "(1, 2)" would give the ids "(1" and "2)". */
static bool check_tuples(const struct sniffer *sniffer)
{
    for (size_t i = 0; i < sniffer->row_count; i++) {
        struct field first = sniffer_cell(&sniffer->rows[i], 0);
        if (sniffer->rows[i].has_quotes || first.length == 0 ||
            (*first.text != '(' && *first.text != '[') ||
            memchr(first.text, *first.text == '(' ? ')' : ']', first.length)) {
            return true;
        }
    }
    return sniffer_refuse(
        sniffer, sniffer->rows[0].line,
        "the rows or their ids seem to be in brackets; remove those, or put quotes around each id");
}

/* "1 -- 2", "1 2;" and "1 2,3,4" would give the targets "--", "2;" and "2,3,4". */
static bool check_notation(const struct sniffer *sniffer, const struct csv_layout *csv)
{
    const struct sniffer_row *odd = NULL;
    for (size_t i = sniffer->first; i < sniffer->row_count; i++) {
        const struct sniffer_row *row = &sniffer->rows[i];
        struct field id = sniffer_cell(row, csv->target);
        bool listed = strspn(id.text, "0123456789,; ") >= id.length && !suspect_id_is_number(id) &&
                      (memchr(id.text, ',', id.length) || memchr(id.text, ';', id.length));
        bool link = csv->width == 3 && id.length > 0 && strspn(id.text, "-=<>") >= id.length;
        if (row->has_quotes || !sniffer_cell(row, csv->source).is_number ||
            !(id.is_number || listed || link)) {
            return true;
        }
        odd = odd || id.is_number ? odd : row;
    }
    return !odd || sniffer_refuse(
                       sniffer, odd->line,
                       "'%s' seems to be no id; write 'source target [weight]', choose columns "
                       "with --target-column, or pass --format adjacency for lists of neighbours "
                       "or --format csv if it is an id",
                       field_quote(sniffer_cell(odd, csv->target)).text);
}

static void keep_name(const struct sniffer *sniffer, unsigned column, char name[64])
{
    struct field cell = sniffer_cell(sniffer->header, column - sniffer->shift);
    if (cell.length < 64 && !memchr(cell.text, '\0', cell.length)) {
        memcpy(name, cell.text, cell.length);
    }
}

static void find_first_line(const struct sniffer *sniffer, struct csv_layout *csv, bool marked_ids)
{
    const struct sniffer_row *first = &sniffer->rows[sniffer->first];
    csv->first_line = sniffer->start_line;
    if (sniffer->first > 0) {
        struct cells cells = sniffer->start;
        cells.at = first[-1].text;
        cells.breaks = 0;
        csv->first_line = first[-1].line + 1;
        csv->first_line += cells_skip_row(&cells) == CELLS_LAST ? cells.breaks : 0;
    } else if (!csv->strict_comments && (sniffer->header || !marked_ids)) {
        csv->first_line = first->line;
        if (!sniffer->header &&
            memchr(sniffer->start.at, csv->delimiter, (size_t)(first->text - sniffer->start.at))) {
            workspace_note(sniffer->sample->space,
                           "What is above line %" PRIu64 " was taken for comments and left out.",
                           first->line);
        }
    }
}

static bool is_named_as_edges(const struct import_sample *sample)
{
    return formats_has_extension(sample, "e") || formats_has_extension(sample, "el") ||
           formats_has_extension(sample, "wel") || formats_has_extension(sample, "edgelist");
}

/* Programming contests begin a graph with "vertices edges", and a matrix that has lost its banner
 * begins with "rows columns entries". If the first row could be either, returns the number of edges
 * that it gives; otherwise 0. */
static uint64_t find_counts(const struct sniffer *sniffer)
{
    const struct sniffer_row *row = sniffer->rows;
    if (sniffer->row_count < 2 || sniffer->sample->space->first_part || row->width < 2 ||
        row->width > 3) {
        return 0;
    }
    struct field edges = row->cells[row->width - 1];
    struct field most[] = {row->cells[0], row->cells[row->width - 2]};
    for (size_t i = 0; i < 2 * (sniffer->row_count - 1); i++) {
        struct field id = sniffer_cell(&row[1 + i / 2], i % 2);
        if (!id.is_number || !most[i % 2].is_number || id.number > most[i % 2].number) {
            return 0;
        }
    }
    return edges.is_number && edges.number >= sniffer->row_count - 1 ? edges.number : 0;
}

static bool find_start(struct sniffer *sniffer, struct csv_layout *csv)
{
    enum import_header hint = sniffer->hints->header;
    bool edge_first = hint == IMPORT_HEADER_ABSENT ||
                      (hint == IMPORT_HEADER_AUTO && is_named_as_edges(sniffer->sample));
    uint64_t possible_count = edge_first ? 0 : find_counts(sniffer);
    if (possible_count == 0) {
        return sniffer_find_header(sniffer);
    }
    const struct sniffer_row *row = sniffer->rows;
    bool likely = sniffer->row_count > CSV_FEW_EDGES + 1 &&
                  row->cells[0].number == row->cells[row->width - 2].number;
    if (hint == IMPORT_HEADER_AUTO && (!likely || row->count == sniffer->count)) {
        bool ok = sniffer_find_header(sniffer);
        csv->possible_count = sniffer->header ? 0 : possible_count;
        csv->counts_stand_out = likely && possible_count > row->cells[0].number;
        return ok;
    }
    sniffer->first = 1;
    csv->promised = possible_count;
    workspace_note(sniffer->sample->space,
                   "Line %" PRIu64 " was taken for the numbers of vertices and edges. A vertex "
                   "without an edge needs a vertex file.",
                   row->line);
    return true;
}

/* Whether the rows could be a 3 by 3 adjacency matrix. A larger matrix is refused anyway, for
 * having too many columns. */
static bool may_be_matrix(const struct sniffer *sniffer)
{
    bool zero_diagonal = !sniffer->header && sniffer->row_count == 3;
    for (unsigned i = 0; zero_diagonal && i < 3; i++) {
        zero_diagonal = sniffer->rows[i].count == 3 && field_is(sniffer->rows[i].cells[i], "0");
    }
    return zero_diagonal;
}

static bool note_assumptions(struct sniffer *sniffer, const struct import_layout *layout,
                             struct id_stats stats)
{
    const struct csv_layout *csv = LAYOUT_DATA(const struct csv_layout, layout);
    struct workspace *space = sniffer->sample->space;
    if (!sniffer->hints->delimiter && layout->reader == &csv_reader) {
        workspace_note(space, "The delimiter is the %s.", csv_delimiter_name(csv->delimiter).text);
    }
    if (layout->rejects_suspects && may_be_matrix(sniffer)) {
        workspace_note(space, "Each row was taken for an edge. If this is an adjacency matrix, "
                              "write it as edges or as Matrix Market.");
    }
    if (stats.ids > 0 && stats.suspects == stats.ids) {
        workspace_note(space,
                       "Ids such as '%s' are not plain whole numbers, so they are text: they sort "
                       "as text, and a job must spell them just so.",
                       field_quote(sniffer_cell(&sniffer->rows[sniffer->first], csv->source)).text);
    }
    if (!layout->numeric_ids && stats.name_line > 0 && 2 * stats.numbers >= stats.ids) {
        workspace_note(space,
                       "Line %" PRIu64 " has the id '%s' among numbers, so all ids are text. If it "
                       "is no edge, delete it.",
                       stats.name_line, field_quote(stats.name).text);
    }
    return layout->numeric_ids || sniffer_note_similar_ids(sniffer, csv);
}

static bool lay_out(struct sniffer *sniffer, struct import_layout *layout)
{
    struct csv_layout *csv = LAYOUT_DATA(struct csv_layout, layout);
    layout->rejects_suspects = !sniffer->sample->format_given;
    if ((layout->rejects_suspects && !check_tuples(sniffer)) || !find_start(sniffer, csv) ||
        !measure(sniffer, csv) || !sniffer_choose_columns(sniffer, csv)) {
        return false;
    }
    if (layout->rejects_suspects &&
        (!check_second_header(sniffer, csv) || !check_notation(sniffer, csv))) {
        return false;
    }
    struct id_stats stats = count_ids(sniffer, csv, sniffer->first);
    layout->numeric_ids = is_numbered(stats);
    layout->columns = csv->width;
    layout->reference_line = csv->reference_line;
    layout->weighted = csv->weight != CSV_NONE;
    layout->direction = csv->undirected ? IMPORT_UNDIRECTED : IMPORT_DIRECTION_AUTO;
    bool headed = sniffer->header && sniffer->header != &sniffer->header_comment;
    if (headed) {
        keep_name(sniffer, csv->source, csv->names[0]);
        keep_name(sniffer, csv->target, csv->names[1]);
    }
    if (!sniffer->sample->format_given) {
        bool tabs = csv->delimiter == '\t';
        bool plain = csv->delimiter == CELLS_BLANKS || (tabs && !headed && !stats.spaced);
        layout->reader = plain ? &edgelist_reader : tabs ? &tsv_reader : &csv_reader;
    }
    csv->strict_comments = layout->reader == &edgelist_reader || layout->numeric_ids;
    find_first_line(sniffer, csv, stats.marked);
    return note_assumptions(sniffer, layout, stats);
}

/* The `split` command leaves the header in the first part only. So a later part that names no
 * columns takes the first part's layout. */
static bool inherit(struct sniffer *sniffer, struct import_layout *layout)
{
    const struct import_layout *first = sniffer->sample->space->first_part;
    if (!first || first->reader->finish != csv_finish || sniffer->sample->exported) {
        return false;
    }
    const struct csv_layout *model = LAYOUT_DATA(const struct csv_layout, first);
    bool fits = sniffer->count == model->width ||
                (sniffer->count > model->width && sniffer->row_count > 0 &&
                 sniffer->rows[sniffer->row_count - 1].width <= model->width);
    if (sniffer->start.delimiter != model->delimiter || !fits || sniffer_names_columns(sniffer) ||
        (sniffer->hints->header == IMPORT_HEADER_PRESENT && !*model->names[0])) {
        return false;
    }
    *layout = *first;
    struct csv_layout *csv = LAYOUT_DATA(struct csv_layout, layout);
    csv->first_line = sniffer->start_line;
    csv->reference_line = sniffer->rows[0].line;
    csv->promised = csv->possible_count = 0;
    return true;
}

bool csv_begin(const struct import_sample *sample, struct import_layout *layout,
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
    struct sniffer *sniffer = sniffer_open(sample, &hints, delimiter, error);
    if (!sniffer) {
        return false;
    }
    *LAYOUT_DATA(struct csv_layout, layout) = (struct csv_layout){
        .delimiter = sniffer->start.delimiter,
        .quotes = sniffer->start.quotes,
        .strict_comments = true,
        .source = CSV_NONE,
        .target = CSV_NONE,
        .weight = CSV_NONE,
        .direction = CSV_NONE,
        .first_line = sniffer->start_line,
    };
    bool ok = sniffer->row_count == 0 || inherit(sniffer, layout) || lay_out(sniffer, layout);
    sniffer_close(sniffer);
    return ok;
}

const struct import_reader csv_reader = {
    .name = "csv",
    .tabular = true,
    .state_size = sizeof(struct csv_totals),
    .begin = csv_begin,
    .whole_records = csv_whole_records,
    .parse = csv_parse,
    .finish = csv_finish,
};

const struct import_reader tsv_reader = {
    .name = "tsv",
    .tabular = true,
    .state_size = sizeof(struct csv_totals),
    .begin = csv_begin,
    .whole_records = csv_whole_records,
    .parse = csv_parse,
    .finish = csv_finish,
};
