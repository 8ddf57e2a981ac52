/* Finds the header, and with it the title above and the first row of data below. Any text can be an
 * id, so a row is a header only on evidence: the usual names, or words over columns of numbers. */
#include <inttypes.h>
#include <strings.h>

#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/sniffer.h"

/* Without a delimiter to show a table, it takes so many rows of numbers under a row of words. */
#define CONVINCING_ROWS 3

enum verdict {
    IS_HEADER,
    IS_EDGE,
    IS_UNCLEAR
};

unsigned survey_find_name(const struct survey_row *row, const char *name)
{
    unsigned found = TABLE_NONE;
    for (unsigned i = MIN(row->count, SURVEY_CELLS); i-- > 0;) {
        if (field_equals(row->cells[i], intake_field(name, strlen(name)))) {
            return i;
        }
        found = field_is(row->cells[i], name) ? i : found;
    }
    return found;
}

bool survey_hint_is_name(const char *hint)
{
    return hint && hint[strspn(hint, "-0123456789")] && strcasecmp(hint, "none") != 0;
}

unsigned survey_find_ends(const struct survey_row *row, unsigned ends[2], bool *rival)
{
    unsigned count = MIN(row->count, SURVEY_CELLS);
    struct name names[SURVEY_CELLS];
    for (unsigned i = 0; i < count; i++) {
        names[i] = row->cells[i].is_number ? (struct name){0} : table_name_read(row->cells[i]);
    }
    unsigned best = 0;
    *rival = false;
    for (unsigned i = 0; i < count; i++) {
        for (unsigned j = 0; names[i].role == NAME_SOURCE && j < count; j++) {
            unsigned rank =
                2 * MIN(names[i].rank, names[j].rank) + (names[i].variants == names[j].variants);
            if (names[j].role == NAME_TARGET && strcmp(names[i].rest, names[j].rest) == 0 &&
                rank >= best) {
                *rival = rank == best;
                best = rank;
                ends[0] = i;
                ends[1] = j;
            }
        }
    }
    return best / 2;
}

static bool is_blank_delimited(const struct survey *survey)
{
    return survey->start.delimiter == CELLS_BLANKS;
}

static bool wants_names(const struct import_hints *hints)
{
    return survey_hint_is_name(hints->source_column) || survey_hint_is_name(hints->target_column) ||
           survey_hint_is_name(hints->weight_column);
}

/* Whether it holds the names that the user gave or, if none, those of a source and a target. */
static bool names_columns(const struct survey *survey, const struct survey_row *row)
{
    const struct import_hints *hints = survey->hints;
    const char *wanted[] = {hints->source_column, hints->target_column, hints->weight_column};
    unsigned ends[2];
    bool rival;
    if (is_blank_delimited(survey) && row->count > survey->count + 1) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(wanted); i++) {
        if (survey_hint_is_name(wanted[i]) && survey_find_name(row, wanted[i]) == TABLE_NONE) {
            return false;
        }
    }
    return wants_names(hints) || survey_find_ends(row, ends, &rival) >= NAME_SURE;
}

/* How a row compares with the columns of numbers from row `from` on. */
struct contrast {
    unsigned words;
    unsigned numbers;
};

static struct contrast contrast_of(const struct survey *survey, const struct survey_row *row,
                                   size_t from)
{
    struct contrast contrast = {0};
    for (unsigned i = 0; i < MIN(row->count, SURVEY_CELLS); i++) {
        if (survey_column_is_numeric(survey, from, i)) {
            contrast.words += survey_is_word(row->cells[i]);
            contrast.numbers += survey_is_numeric(row->cells[i]);
        }
    }
    return contrast;
}

/* Whether one of the row's first two cells is also among those of a later, different row. */
static bool ids_recur(const struct survey *survey, const struct survey_row *row)
{
    struct cells cells = survey->start;
    struct field first = survey_cell(row, 0);
    struct field second = survey_cell(row, 1);
    for (cells.at = row->text; cells.at < cells.end; cells.at++) {
        struct field one;
        struct field two = {.text = ""};
        if (cells_read(&cells, &one) == CELLS_MORE && cells_read(&cells, &two) == CELLS_MORE) {
            cells_skip_row(&cells);
        }
        bool same = field_equals(one, first) && field_equals(two, second);
        if (!same && one.length > 0 && two.length > 0 &&
            (field_equals(one, first) || field_equals(one, second) || field_equals(two, first) ||
             field_equals(two, second))) {
            return true;
        }
    }
    return false;
}

static bool has_numbered_ends(const struct survey *survey, size_t from)
{
    return survey_column_is_numeric(survey, from, 0) && survey_column_is_numeric(survey, from, 1);
}

void survey_note_title(const struct survey *survey, size_t row)
{
    struct workspace *space = survey->sample->space;
    const char *text = survey->rows[0].text;
    struct field_quote title = field_quote(intake_field(text, strcspn(text, "\r\n")));
    if (row == 1) {
        workspace_note(space, "Line %" PRIu64 " ('%s') was taken for a title and left out.",
                       survey->rows[0].line, title.text);
    } else if (row > 1) {
        workspace_note(
            space, "Lines %" PRIu64 " ('%s') to %" PRIu64 " were taken for a title and left out.",
            survey->rows[0].line, title.text, survey->rows[row - 1].line);
    }
}

/* Databases and Markdown draw a line under the header. */
static bool is_rule(const struct survey_row *row)
{
    size_t length = strcspn(row->text, "\n");
    return strspn(row->text, "-=+:|,; \t\r") >= length && memmem(row->text, length, "--", 2);
}

/* R's write.table gives no name to its column of row numbers. */
static bool has_row_names(const struct survey *survey)
{
    for (size_t i = survey->first; i < survey->row_count; i++) {
        const struct survey_row *row = &survey->rows[i];
        if (row->count != survey->header->count + 1 || !row->first_quoted ||
            !row->cells[0].is_number || row->cells[0].number != i - survey->first + 1) {
            return false;
        }
    }
    return survey->first < survey->row_count;
}

static bool take_header(struct survey *survey, size_t row)
{
    survey_note_title(survey, row);
    survey->header = &survey->rows[row];
    survey->first = row + 1;
    survey->first += survey->first < survey->row_count && is_rule(&survey->rows[survey->first]);
    survey->shift = has_row_names(survey);
    return true;
}

static bool refuse_unclear(const struct survey *survey, const struct survey_row *row)
{
    return survey_refuse(survey, row->line,
                         "it is unclear whether '%s' and '%s' name columns or are an edge; pass "
                         "--header or --no-header",
                         field_quote(survey_cell(row, 0)).text,
                         field_quote(survey_cell(row, 1)).text);
}

/* "from to" may be an edge among words, so nothing around it may look like one more. */
static bool take_named_header(struct survey *survey, size_t index)
{
    const struct survey_row *header = &survey->rows[index];
    if (survey->hints->header == IMPORT_HEADER_PRESENT) {
        return take_header(survey, index);
    }
    bool numbered = has_numbered_ends(survey, index + 1);
    bool apart = false;
    for (size_t i = index; i-- > 0;) {
        const struct survey_row *row = &survey->rows[i];
        apart |= row->gap_after && !numbered;
        if (!apart && row->count == header->count && row->filled >= header->filled &&
            contrast_of(survey, row, index + 1).words == 0) {
            return survey_refuse(survey, header->line,
                                 "this seems to be a header, but line %" PRIu64
                                 " seems to be an edge; pass --header to leave out what is above "
                                 "the header, or --no-header",
                                 row->line);
        }
    }
    bool unclear = !wants_names(survey->hints) && is_blank_delimited(survey) &&
                   contrast_of(survey, header, index + 1).words == 0 && ids_recur(survey, header);
    return unclear ? refuse_unclear(survey, header) : take_header(survey, index);
}

/* Such as SNAP's "# FromNodeId ToNodeId". Prose must not pass, so the ends have to come first. */
static bool is_header_remark(struct survey *survey, struct cells cells, uint64_t line)
{
    unsigned ends[2];
    bool rival;
    struct survey_row *row = &survey->remark;
    survey_read_row(&cells, &line, row);
    return row->count == survey->count && names_columns(survey, row) &&
           (!is_blank_delimited(survey) || wants_names(survey->hints) ||
            (survey_find_ends(row, ends, &rival) && ends[0] + ends[1] == 1 && !rival));
}

static bool find_header_remark(struct survey *survey)
{
    struct cells cells = survey->start;
    for (uint64_t line = survey->start_line; cells.at < survey->rows[0].text; line++) {
        struct cells bare = cells;
        bare.at += strspn(bare.at, "#% \t");
        if (is_header_remark(survey, bare, line) ||
            (!is_blank_delimited(survey) && is_header_remark(survey, cells, line))) {
            survey->header = &survey->remark;
            return true;
        }
        cells_skip_line(&cells);
        cells.at++;
    }
    return false;
}

/* For a row without the surest names. */
static enum verdict judge(const struct survey *survey, size_t index)
{
    const struct survey_row *row = &survey->rows[index];
    size_t below = survey->row_count - index - 1;
    if (survey->hints->header == IMPORT_HEADER_PRESENT || wants_names(survey->hints)) {
        return IS_HEADER;
    }
    if (below == 0 || row->filled < 2) {
        return IS_EDGE;
    }
    /* pandas leaves its column of row numbers without a name. */
    if (row->cells[0].length == 0 && field_is(survey_cell(row + 1, 0), "0")) {
        return IS_HEADER;
    }
    struct contrast contrast = contrast_of(survey, row, index + 1);
    if (contrast.numbers > 0 || survey_is_numeric(row->cells[0]) ||
        survey_is_numeric(row->cells[1]) || ids_recur(survey, row)) {
        return IS_EDGE;
    }
    unsigned ends[2];
    bool rival;
    if (survey_find_ends(row, ends, &rival) && row->cells[0].length > 0 &&
        (survey_cell(row + 1, 0).length < 2 ||
         memcmp(row->cells[0].text, row[1].cells[0].text, 2) != 0)) {
        return IS_HEADER;
    }
    enum name_role third = table_name_read(survey_cell(row, 2)).role;
    bool convincing = !is_blank_delimited(survey) || below >= CONVINCING_ROWS ||
                      contrast.words > 2 || third == NAME_WEIGHT || third == NAME_MEASURE;
    return contrast.words > 0 && convincing ? IS_HEADER : IS_UNCLEAR;
}

static bool may_be_title(const struct survey *survey, size_t index)
{
    const struct survey_row *row = &survey->rows[index];
    if (index + 1 == survey->row_count || survey_is_numeric(survey_cell(row, 0))) {
        return false;
    }
    if (strncmp(row->text, "// ", 3) == 0) {
        return true;
    }
    if (row->count == survey->count && row->filled >= 2) {
        return row->gap_after && contrast_of(survey, row, index + 2).words > 0 &&
               contrast_of(survey, row + 1, index + 2).words > 0;
    }
    return row->count != row[1].count || row->filled < 2 || row[1].count != survey->count;
}

/* Rows that do not fit are a title only if something sets them apart from the table. Otherwise
 * they are broken edges, for the parser to refuse. */
static size_t count_title_rows(const struct survey *survey)
{
    size_t count = 0;
    bool edgeless = true;
    for (; count < SURVEY_TITLE_ROWS && may_be_title(survey, count); count++) {
        edgeless &= !survey_is_numeric(survey_cell(&survey->rows[count], 1));
    }
    if (count == 0) {
        return 0;
    }
    bool gap = survey->rows[count - 1].gap_after;
    bool apart =
        has_numbered_ends(survey, count) ? gap || edgeless : gap && !is_blank_delimited(survey);
    bool forced = survey->hints->header == IMPORT_HEADER_PRESENT && !gap;
    return apart || (judge(survey, count) == IS_HEADER && !(forced && survey->rows[0].filled >= 2))
               ? count
               : 0;
}

/* Edge lists seldom have a header, and what spreadsheets save mostly has one. */
static bool settle_unclear(const struct survey *survey, const struct survey_row *row)
{
    char delimiter = survey->start.delimiter;
    if (delimiter != CELLS_BLANKS &&
        (delimiter != '\t' || readers_is_named(survey->sample, "tsv"))) {
        return refuse_unclear(survey, row);
    }
    workspace_note(survey->sample->space,
                   "Line %" PRIu64 " ('%s', '%s') was taken for an edge; if it names the columns, "
                   "pass --header.",
                   row->line, field_quote(row->cells[0]).text, field_quote(row->cells[1]).text);
    return true;
}

static size_t find_named_row(const struct survey *survey)
{
    for (size_t i = 0; i < MIN(survey->row_count, SURVEY_TITLE_ROWS); i++) {
        if (names_columns(survey, &survey->rows[i])) {
            return i;
        }
    }
    return SIZE_MAX;
}

bool survey_names_columns(const struct survey *survey)
{
    return survey->hints->header != IMPORT_HEADER_ABSENT && find_named_row(survey) != SIZE_MAX;
}

bool survey_find_header(struct survey *survey)
{
    if (survey->hints->header == IMPORT_HEADER_ABSENT || survey->row_count == 0) {
        return true;
    }
    size_t named = find_named_row(survey);
    if (named != SIZE_MAX) {
        return take_named_header(survey, named);
    }
    if (find_header_remark(survey)) {
        return true;
    }
    size_t index = count_title_rows(survey);
    enum verdict verdict = judge(survey, index);
    if (verdict == IS_HEADER) {
        return take_header(survey, index);
    }
    survey_note_title(survey, index);
    survey->first = index;
    return verdict == IS_EDGE || settle_unclear(survey, &survey->rows[index]);
}
