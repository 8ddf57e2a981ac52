/* Splits the first rows of a table into cells, and guesses the delimiter by scoring each
 * candidate. */
#include "storage/import/formats/csv/sniffer.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "storage/import/formats/csv/column_names.h"
#include "storage/import/text/suspect_ids.h"

/* The points that one row gives to a candidate delimiter. */
enum {
    DOUBTFUL = 1,
    CLEAN = 3,
    NUMBERS = 4,
    NAMES = 8,
};

bool sniffer_refuse(const struct sniffer *sniffer, uint64_t line, const char *format, ...)
{
    char cause[sizeof sniffer->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return error_set(sniffer->error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s",
                     sniffer->sample->name, line, cause);
}

struct field sniffer_cell(const struct sniffer_row *row, unsigned column)
{
    return column < MIN(row->count, SNIFFER_CELLS) ? row->cells[column]
                                                   : (struct field){.text = ""};
}

bool sniffer_is_numeric(struct field cell)
{
    double value;
    return cell.is_number || numeral_read(cell, &value) != NUMERAL_INVALID;
}

bool sniffer_is_word(struct field cell)
{
    return cell.length > 0 && !sniffer_is_numeric(cell) && !suspect_id_is_number(cell);
}

bool sniffer_column_is_numeric(const struct sniffer *sniffer, size_t from, unsigned column)
{
    size_t numbers = 0;
    size_t words = 0;
    for (size_t i = from; i < sniffer->row_count; i++) {
        if (sniffer->rows[i].filled >= MIN(sniffer->count, 2)) {
            numbers += sniffer_is_numeric(sniffer_cell(&sniffer->rows[i], column));
            words += sniffer_is_word(sniffer_cell(&sniffer->rows[i], column));
        }
    }
    return words <= 1 && numbers > words;
}

void sniffer_read_row(struct cells *cells, uint64_t *line, struct sniffer_row *row)
{
    memset(row, 0, offsetof(struct sniffer_row, cells));
    row->line = *line;
    row->text = cells->at;
    cells->quoted = cells->breaks = 0;
    enum cells_step step = CELLS_MORE;
    for (; step == CELLS_MORE; row->count++) {
        struct field beyond;
        struct field *cell = row->count < SNIFFER_CELLS ? &row->cells[row->count] : &beyond;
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

static unsigned usual_count(const struct sniffer *sniffer)
{
    unsigned best = 0;
    size_t most = 0;
    for (size_t i = 0; i < sniffer->row_count; i++) {
        size_t same = 0;
        for (size_t j = 0; j < sniffer->row_count; j++) {
            same += sniffer->rows[j].count == sniffer->rows[i].count;
        }
        /* Titles come first, so the later row wins a tie. */
        if (best < 2 || (same >= most && sniffer->rows[i].count >= 2)) {
            best = sniffer->rows[i].count;
            most = same;
        }
    }
    return best;
}

void sniffer_split(struct sniffer *sniffer, char delimiter)
{
    sniffer->start.delimiter = delimiter;
    sniffer->row_count = 0;
    struct cells cells = sniffer->start;
    for (uint64_t line = sniffer->start_line; cells.at < cells.end;) {
        if (field_is_comment_mark(*cells_skip_padding(&cells, cells.at))) {
            cells_skip_line(&cells);
            cells.at++;
            line++;
            continue;
        }
        struct sniffer_row *row = &sniffer->rows[sniffer->row_count];
        sniffer_read_row(&cells, &line, row);
        if (row->filled > 0 && ++sniffer->row_count == SNIFFER_ROWS) {
            break;
        }
        if (row->filled == 0 && sniffer->row_count > 0) {
            row[-1].gap_after = true;
        }
    }
    sniffer->count = usual_count(sniffer);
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

static bool is_doubtful(const struct sniffer_row *row, char delimiter)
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
    return row->count == 2 && holds_any(cells[0], " ") && sniffer_is_numeric(cells[1]);
}

static unsigned points_of(const struct sniffer *sniffer, const struct sniffer_row *row)
{
    unsigned ends[2];
    bool tie;
    if (row->count != sniffer->count || row->filled < 2) {
        return 0;
    }
    if (row < sniffer->rows + SNIFFER_TITLE_ROWS &&
        sniffer_find_ends(row, ends, &tie) >= NAME_SURE) {
        return NAMES;
    }
    if (row->cells[0].is_number && row->cells[1].is_number) {
        return NUMBERS;
    }
    return is_doubtful(row, sniffer->start.delimiter) ? DOUBTFUL : CLEAN;
}

static bool guess_delimiter(struct sniffer *sniffer)
{
    static const char candidates[] = {'\t', ';', ',', '|', CELLS_BLANKS};
    struct {
        char delimiter;
        size_t points;
        size_t rows;
    } best = {.delimiter = CELLS_BLANKS};
    char tie = 0;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        sniffer_split(sniffer, candidates[i]);
        size_t points = 0;
        size_t rows = 0;
        for (size_t j = 0; j < sniffer->row_count; j++) {
            unsigned earned = points_of(sniffer, &sniffer->rows[j]);
            points += earned;
            rows += earned > 0;
        }
        if (points > best.points) {
            best.delimiter = candidates[i];
            best.points = points;
            best.rows = rows;
            tie = 0;
        } else if ((!tie || best.delimiter == '\t') && points == best.points &&
                   points == rows * DOUBTFUL && rows == best.rows) {
            tie = candidates[i];
        }
    }
    /* Text seldom holds a tab, so tabs are in doubt only where spaces would give a weight. */
    if (best.delimiter == '\t' && tie == CELLS_BLANKS) {
        bool weighs = sniffer->count == 3 && sniffer_column_is_numeric(sniffer, 0, 2) &&
                      !holds_any(sniffer->rows[0].cells[0], ",;");
        tie = weighs ? CELLS_BLANKS : 0;
    } else if (best.delimiter == '\t') {
        tie = 0;
    }
    sniffer_split(sniffer, best.delimiter);
    return !tie || best.points == 0 ||
           sniffer_refuse(sniffer, sniffer->rows[0].line,
                          "it is unclear what separates the columns; pass --delimiter %s or "
                          "--delimiter %s",
                          csv_delimiter_name(best.delimiter).text, csv_delimiter_name(tie).text);
}

/* Excel's "sep=;", which is padded with delimiters once a spreadsheet has saved it again. */
static char take_sep_line(struct sniffer *sniffer)
{
    const char *at = sniffer->start.at;
    at += *at == '"';
    if (sniffer->start.at == sniffer->start.end || strncasecmp(at, "sep=", 4) != 0 ||
        !csv_can_delimit(at[4]) || at[5 + strspn(at + 5, "\"\r\t ,;")] != '\n') {
        return 0;
    }
    cells_skip_line(&sniffer->start);
    sniffer->start.at++;
    sniffer->start_line++;
    return at[4];
}

/* Chooses the text to examine: the first block, or the sample's rows if comments fill that
 * block. */
static void find_text(struct sniffer *sniffer)
{
    const struct import_sample *sample = sniffer->sample;
    const struct line_block *block = sample->start;
    sniffer->start.at = block->text;
    sniffer->start.end = block->text + block->length;
    sniffer->start_line = block->first_line;
    const char *first = sample->rows[0].fields[0].text;
    if (sample->row_count > 0 && (uintptr_t)first - (uintptr_t)block->text >= block->length) {
        const char *last = sample->rows[sample->row_count - 1].fields[0].text;
        sniffer->start.at = first;
        sniffer->start.end = (const char *)rawmemchr(last, '\n') + 1;
        sniffer->start_line = sample->rows[0].line;
    }
}

struct sniffer *sniffer_open(const struct import_sample *sample, const struct import_hints *hints,
                             char delimiter, struct error *error)
{
    struct sniffer *sniffer = workspace_map(sample->space, sizeof *sniffer, error);
    if (!sniffer) {
        return NULL;
    }
    sniffer->sample = sample;
    sniffer->hints = hints;
    sniffer->error = error;
    sniffer->start.quotes = !csv_is_literal(sample->space->hints);
    find_text(sniffer);
    char declared = take_sep_line(sniffer);
    if (delimiter || declared) {
        sniffer_split(sniffer, (char)(delimiter ? delimiter : declared));
    } else if (!guess_delimiter(sniffer)) {
        sniffer_close(sniffer);
        return NULL;
    }
    return sniffer;
}

void sniffer_close(struct sniffer *sniffer)
{
    workspace_unmap(sniffer->sample->space, sniffer);
}
