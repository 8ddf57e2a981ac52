#include "storage/import/formats/csv/sniffer.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "storage/import/formats/csv/column_names.h"
#include "storage/import/text/suspect_ids.h"

/* What a row counts for a delimiter. */
enum {
    DOUBTFUL = 1,
    CLEAN = 3,
    NUMBERS = 4,
    NAMES = 8,
};

bool survey_refuse(const struct survey *survey, uint64_t line, const char *format, ...)
{
    char cause[sizeof survey->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return error_set(survey->error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s",
                     survey->sample->name, line, cause);
}

struct field survey_cell(const struct survey_row *row, unsigned column)
{
    return column < MIN(row->count, SURVEY_CELLS) ? row->cells[column] : (struct field){.text = ""};
}

bool survey_is_numeric(struct field cell)
{
    double value;
    return cell.is_number || numeral_read(cell, &value) != NUMERAL_INVALID;
}

bool survey_is_word(struct field cell)
{
    return cell.length > 0 && !survey_is_numeric(cell) && !lookalike_number(cell);
}

bool survey_column_is_numeric(const struct survey *survey, size_t from, unsigned column)
{
    size_t numbers = 0;
    size_t words = 0;
    for (size_t i = from; i < survey->row_count; i++) {
        if (survey->rows[i].filled >= MIN(survey->count, 2)) {
            numbers += survey_is_numeric(survey_cell(&survey->rows[i], column));
            words += survey_is_word(survey_cell(&survey->rows[i], column));
        }
    }
    return words <= 1 && numbers > words;
}

void survey_read_row(struct cells *cells, uint64_t *line, struct survey_row *row)
{
    memset(row, 0, offsetof(struct survey_row, cells));
    row->line = *line;
    row->text = cells->at;
    cells->quoted = cells->breaks = 0;
    enum cells_step step = CELLS_MORE;
    for (; step == CELLS_MORE; row->count++) {
        struct field beyond;
        struct field *cell = row->count < SURVEY_CELLS ? &row->cells[row->count] : &beyond;
        step = cells_read(cells, cell);
        row->first_quoted |= row->count == 0 && cells->quoted > 0;
        if (cell->length > 0) {
            row->filled++;
            row->width = row->count + 1;
        }
    }
    row->has_quotes = cells->quoted > 0;
    if (step != CELLS_LAST) {
        row->count = row->width = 0;
        row->filled = 1;
        cells->at = row->text;
        cells->breaks = 0;
        cells_skip_line(cells);
    }
    cells->at++;
    *line += 1 + cells->breaks;
}

static unsigned usual_count(const struct survey *survey)
{
    unsigned best = 0;
    size_t most = 0;
    for (size_t i = 0; i < survey->row_count; i++) {
        size_t same = 0;
        for (size_t j = 0; j < survey->row_count; j++) {
            same += survey->rows[j].count == survey->rows[i].count;
        }
        /* Titles come first, so the later row wins a tie. */
        if (best < 2 || (same >= most && survey->rows[i].count >= 2)) {
            best = survey->rows[i].count;
            most = same;
        }
    }
    return best;
}

void survey_split(struct survey *survey, char delimiter)
{
    survey->start.delimiter = delimiter;
    survey->row_count = 0;
    struct cells cells = survey->start;
    for (uint64_t line = survey->start_line; cells.at < cells.end;) {
        if (field_is_comment_mark(*cells_skip_padding(&cells, cells.at))) {
            cells_skip_line(&cells);
            cells.at++;
            line++;
            continue;
        }
        struct survey_row *row = &survey->rows[survey->row_count];
        survey_read_row(&cells, &line, row);
        if (row->filled > 0 && ++survey->row_count == SURVEY_ROWS) {
            break;
        }
        if (row->filled == 0 && survey->row_count > 0) {
            row[-1].gap_after = true;
        }
    }
    survey->count = usual_count(survey);
}

static bool holds_any(struct field cell, const char *characters)
{
    for (; *characters; characters++) {
        if (memchr(cell.text, *characters, cell.length)) {
            return true;
        }
    }
    return false;
}

/* Whether an id looks like several cells of another delimiter. */
static bool is_doubtful_id(struct field id, char delimiter)
{
    if (id.length == 0 || holds_any(id, delimiter == '|' ? ",;\t\" " : ",;\t\"|")) {
        return true;
    }
    return holds_any(id, " ") && strspn(id.text, "0123456789 .()") >= id.length;
}

static bool is_doubtful(const struct survey_row *row, char delimiter)
{
    const struct field *cells = row->cells;
    if (row->has_quotes) {
        return false;
    }
    if (is_doubtful_id(cells[0], delimiter) || is_doubtful_id(cells[1], delimiter)) {
        return true;
    }
    if (delimiter == CELLS_BLANKS) {
        struct field line = {.text = row->text, .length = (uint32_t)strcspn(row->text, "\n")};
        return holds_any(line, "\t") && holds_any(line, " ");
    }
    /* As "a b 0,5" or "a b<TAB>5" would be split. */
    return row->count == 2 && holds_any(cells[0], " ") && survey_is_numeric(cells[1]);
}

static unsigned points_of(const struct survey *survey, const struct survey_row *row)
{
    unsigned ends[2];
    bool rival;
    if (row->count != survey->count || row->filled < 2) {
        return 0;
    }
    if (row < survey->rows + SURVEY_TITLE_ROWS &&
        survey_find_ends(row, ends, &rival) >= NAME_SURE) {
        return NAMES;
    }
    if (row->cells[0].is_number && row->cells[1].is_number) {
        return NUMBERS;
    }
    return is_doubtful(row, survey->start.delimiter) ? DOUBTFUL : CLEAN;
}

static bool guess_delimiter(struct survey *survey)
{
    static const char candidates[] = {'\t', ';', ',', '|', CELLS_BLANKS};
    struct {
        char delimiter;
        size_t points;
        size_t rows;
    } best = {.delimiter = CELLS_BLANKS};
    char rival = 0;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        survey_split(survey, candidates[i]);
        size_t points = 0;
        size_t rows = 0;
        for (size_t j = 0; j < survey->row_count; j++) {
            unsigned earned = points_of(survey, &survey->rows[j]);
            points += earned;
            rows += earned > 0;
        }
        if (points > best.points) {
            best.delimiter = candidates[i];
            best.points = points;
            best.rows = rows;
            rival = 0;
        } else if ((!rival || best.delimiter == '\t') && points == best.points &&
                   points == rows * DOUBTFUL && rows == best.rows) {
            rival = candidates[i];
        }
    }
    /* Text seldom holds a tab, so tabs are in doubt only where spaces would give a weight. */
    if (best.delimiter == '\t' && rival == CELLS_BLANKS) {
        bool weighs = survey->count == 3 && survey_column_is_numeric(survey, 0, 2) &&
                      !holds_any(survey->rows[0].cells[0], ",;");
        rival = weighs ? CELLS_BLANKS : 0;
    } else if (best.delimiter == '\t') {
        rival = 0;
    }
    survey_split(survey, best.delimiter);
    return !rival || best.points == 0 ||
           survey_refuse(survey, survey->rows[0].line,
                         "it is unclear what separates the columns; pass --delimiter %s or "
                         "--delimiter %s",
                         table_delimiter_name(best.delimiter).text,
                         table_delimiter_name(rival).text);
}

/* Excel's "sep=;", which is padded with delimiters once a spreadsheet has saved it again. */
static char take_sep_line(struct survey *survey)
{
    const char *at = survey->start.at;
    at += *at == '"';
    if (survey->start.at == survey->start.end || strncasecmp(at, "sep=", 4) != 0 ||
        !table_can_delimit(at[4]) || at[5 + strspn(at + 5, "\"\r\t ,;")] != '\n') {
        return 0;
    }
    cells_skip_line(&survey->start);
    survey->start.at++;
    survey->start_line++;
    return at[4];
}

/* The first block, unless comments fill it. */
static void find_text(struct survey *survey)
{
    const struct import_sample *sample = survey->sample;
    const struct line_block *block = sample->start;
    survey->start.at = block->text;
    survey->start.end = block->text + block->length;
    survey->start_line = block->first_line;
    const char *first = sample->rows[0].fields[0].text;
    if (sample->row_count > 0 && (uintptr_t)first - (uintptr_t)block->text >= block->length) {
        const char *last = sample->rows[sample->row_count - 1].fields[0].text;
        survey->start.at = first;
        survey->start.end = (const char *)rawmemchr(last, '\n') + 1;
        survey->start_line = sample->rows[0].line;
    }
}

struct survey *survey_open(const struct import_sample *sample, const struct import_hints *hints,
                           char delimiter, struct error *error)
{
    struct survey *survey = workspace_map(sample->space, sizeof *survey, error);
    if (!survey) {
        return NULL;
    }
    survey->sample = sample;
    survey->hints = hints;
    survey->error = error;
    survey->start.quotes = !table_is_literal(sample->space->hints);
    find_text(survey);
    char declared = take_sep_line(survey);
    if (delimiter || declared) {
        survey_split(survey, (char)(delimiter ? delimiter : declared));
    } else if (!guess_delimiter(survey)) {
        survey_close(survey);
        return NULL;
    }
    return survey;
}

void survey_close(struct survey *survey)
{
    workspace_unmap(survey->sample->space, survey);
}
