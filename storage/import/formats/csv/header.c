/* Finds the header row, any title above it, and the first row of data. Any text can be an id, so a
 * row counts as a header only on evidence: it has the usual column names, or it has words above
 * columns of numbers. */
#include <inttypes.h>
#include <strings.h>

#include "storage/import/formats/csv/column_names.h"
#include "storage/import/formats/csv/sniffer.h"

/* If only blanks separate the cells, a row of words needs this many rows of numbers below it to
 * count as a header. */
#define CONVINCING_ROWS 3

enum row_class {
    IS_HEADER,
    IS_EDGE,
    IS_UNCLEAR
};

unsigned sniffer_find_name(const struct sniffer_row *row, const char *name)
{
    unsigned found = CSV_NONE;
    for (unsigned i = MIN(row->count, SNIFFER_CELLS); i-- > 0;) {
        if (field_equals(row->cells[i], field_from_text(name, strlen(name)))) {
            return i;
        }
        found = field_is(row->cells[i], name) ? i : found;
    }
    return found;
}

bool sniffer_hint_is_name(const char *hint)
{
    return hint && hint[strspn(hint, "-0123456789")] && strcasecmp(hint, "none") != 0;
}

unsigned sniffer_find_ends(const struct sniffer_row *row, unsigned ends[2], bool *tie)
{
    unsigned count = MIN(row->count, SNIFFER_CELLS);
    struct column_name names[SNIFFER_CELLS];
    for (unsigned i = 0; i < count; i++) {
        names[i] =
            row->cells[i].is_number ? (struct column_name){0} : column_name_read(row->cells[i]);
    }
    unsigned best = 0;
    *tie = false;
    for (unsigned i = 0; i < count; i++) {
        for (unsigned j = 0; names[i].role == NAME_SOURCE && j < count; j++) {
            unsigned confidence = 2 * MIN(names[i].confidence, names[j].confidence) +
                                  (names[i].group == names[j].group);
            if (names[j].role == NAME_TARGET && strcmp(names[i].rest, names[j].rest) == 0 &&
                confidence >= best) {
                *tie = confidence == best;
                best = confidence;
                ends[0] = i;
                ends[1] = j;
            }
        }
    }
    return best / 2;
}

static bool is_blank_delimited(const struct sniffer *sniffer)
{
    return sniffer->start.delimiter == CELLS_BLANKS;
}

static bool wants_names(const struct import_hints *hints)
{
    return sniffer_hint_is_name(hints->source_column) ||
           sniffer_hint_is_name(hints->target_column) || sniffer_hint_is_name(hints->weight_column);
}

/* Whether the row holds the column names that the user gave or, if the user gave none, the usual
 * names of a source and a target. */
static bool names_columns(const struct sniffer *sniffer, const struct sniffer_row *row)
{
    const struct import_hints *hints = sniffer->hints;
    const char *wanted[] = {hints->source_column, hints->target_column, hints->weight_column};
    unsigned ends[2];
    bool tie;
    if (is_blank_delimited(sniffer) && row->count > sniffer->count + 1) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(wanted); i++) {
        if (sniffer_hint_is_name(wanted[i]) && sniffer_find_name(row, wanted[i]) == CSV_NONE) {
            return false;
        }
    }
    return wants_names(hints) || sniffer_find_ends(row, ends, &tie) >= NAME_SURE;
}

/* How many words and numbers a row has in the columns that are numeric from row `from` on. */
struct contrast {
    unsigned words;
    unsigned numbers;
};

static struct contrast contrast_of(const struct sniffer *sniffer, const struct sniffer_row *row,
                                   size_t from)
{
    struct contrast contrast = {0};
    for (unsigned i = 0; i < MIN(row->count, SNIFFER_CELLS); i++) {
        if (sniffer_column_is_numeric(sniffer, from, i)) {
            contrast.words += sniffer_is_word(row->cells[i]);
            contrast.numbers += sniffer_is_numeric(row->cells[i]);
        }
    }
    return contrast;
}

/* Whether one of the row's first two cells is also among those of a later, different row. */
static bool ids_recur(const struct sniffer *sniffer, const struct sniffer_row *row)
{
    struct cells cells = sniffer->start;
    struct field first = sniffer_cell(row, 0);
    struct field second = sniffer_cell(row, 1);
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

static bool has_numbered_ends(const struct sniffer *sniffer, size_t from)
{
    return sniffer_column_is_numeric(sniffer, from, 0) &&
           sniffer_column_is_numeric(sniffer, from, 1);
}

void sniffer_note_title(const struct sniffer *sniffer, size_t row)
{
    struct workspace *space = sniffer->sample->space;
    const char *text = sniffer->rows[0].text;
    struct field_quote title = field_quote(field_from_text(text, strcspn(text, "\r\n")));
    if (row == 1) {
        workspace_note(space, "Line %" PRIu64 " ('%s') was taken for a title and left out.",
                       sniffer->rows[0].line, title.text);
    } else if (row > 1) {
        workspace_note(
            space, "Lines %" PRIu64 " ('%s') to %" PRIu64 " were taken for a title and left out.",
            sniffer->rows[0].line, title.text, sniffer->rows[row - 1].line);
    }
}

/* Databases and Markdown draw a line under the header. */
static bool is_underline(const struct sniffer_row *row)
{
    size_t length = strcspn(row->text, "\n");
    return strspn(row->text, "-=+:|,; \t\r") >= length && memmem(row->text, length, "--", 2);
}

/* R's write.table gives no name to its column of row numbers. */
static bool has_row_names(const struct sniffer *sniffer)
{
    for (size_t i = sniffer->first; i < sniffer->row_count; i++) {
        const struct sniffer_row *row = &sniffer->rows[i];
        if (row->count != sniffer->header->count + 1 || !row->first_quoted ||
            !row->cells[0].is_number || row->cells[0].number != i - sniffer->first + 1) {
            return false;
        }
    }
    return sniffer->first < sniffer->row_count;
}

static bool take_header(struct sniffer *sniffer, size_t row)
{
    sniffer_note_title(sniffer, row);
    sniffer->header = &sniffer->rows[row];
    sniffer->first = row + 1;
    sniffer->first +=
        sniffer->first < sniffer->row_count && is_underline(&sniffer->rows[sniffer->first]);
    sniffer->shift = has_row_names(sniffer);
    return true;
}

static bool refuse_unclear(const struct sniffer *sniffer, const struct sniffer_row *row)
{
    return sniffer_refuse(sniffer, row->line,
                          "it is unclear whether '%s' and '%s' name columns or are an edge; pass "
                          "--header or --no-header",
                          field_quote(sniffer_cell(row, 0)).text,
                          field_quote(sniffer_cell(row, 1)).text);
}

/* If ids are words, "from to" may itself be an edge. So the row is refused as ambiguous if a row
 * above it looks like an edge, or if its words recur as ids. */
static bool take_named_header(struct sniffer *sniffer, size_t index)
{
    const struct sniffer_row *header = &sniffer->rows[index];
    if (sniffer->hints->header == IMPORT_HEADER_PRESENT) {
        return take_header(sniffer, index);
    }
    bool numbered = has_numbered_ends(sniffer, index + 1);
    bool apart = false;
    for (size_t i = index; i-- > 0;) {
        const struct sniffer_row *row = &sniffer->rows[i];
        apart |= row->gap_after && !numbered;
        if (!apart && row->count == header->count && row->filled >= header->filled &&
            contrast_of(sniffer, row, index + 1).words == 0) {
            return sniffer_refuse(sniffer, header->line,
                                  "this seems to be a header, but line %" PRIu64
                                  " seems to be an edge; pass --header to leave out what is above "
                                  "the header, or --no-header",
                                  row->line);
        }
    }
    bool unclear = !wants_names(sniffer->hints) && is_blank_delimited(sniffer) &&
                   contrast_of(sniffer, header, index + 1).words == 0 && ids_recur(sniffer, header);
    return unclear ? refuse_unclear(sniffer, header) : take_header(sniffer, index);
}

/* Whether a comment names the columns, as SNAP's "# FromNodeId ToNodeId" does. Where blanks are the
 * delimiter, the source and the target must come first, to rule out prose. */
static bool is_header_comment(struct sniffer *sniffer, struct cells cells, uint64_t line)
{
    unsigned ends[2];
    bool tie;
    struct sniffer_row *row = &sniffer->header_comment;
    sniffer_read_row(&cells, &line, row);
    return row->count == sniffer->count && names_columns(sniffer, row) &&
           (!is_blank_delimited(sniffer) || wants_names(sniffer->hints) ||
            (sniffer_find_ends(row, ends, &tie) && ends[0] + ends[1] == 1 && !tie));
}

static bool find_header_in_comments(struct sniffer *sniffer)
{
    struct cells cells = sniffer->start;
    for (uint64_t line = sniffer->start_line; cells.at < sniffer->rows[0].text; line++) {
        struct cells bare = cells;
        bare.at += strspn(bare.at, "#% \t");
        if (is_header_comment(sniffer, bare, line) ||
            (!is_blank_delimited(sniffer) && is_header_comment(sniffer, cells, line))) {
            sniffer->header = &sniffer->header_comment;
            return true;
        }
        cells_skip_line(&cells);
        cells.at++;
    }
    return false;
}

/* Decides whether a row is a header when its names alone do not settle that. */
static enum row_class classify_row(const struct sniffer *sniffer, size_t index)
{
    const struct sniffer_row *row = &sniffer->rows[index];
    size_t below = sniffer->row_count - index - 1;
    if (sniffer->hints->header == IMPORT_HEADER_PRESENT || wants_names(sniffer->hints)) {
        return IS_HEADER;
    }
    if (below == 0 || row->filled < 2) {
        return IS_EDGE;
    }
    /* pandas leaves its column of row numbers without a name. */
    if (row->cells[0].length == 0 && field_is(sniffer_cell(row + 1, 0), "0")) {
        return IS_HEADER;
    }
    struct contrast contrast = contrast_of(sniffer, row, index + 1);
    if (contrast.numbers > 0 || sniffer_is_numeric(row->cells[0]) ||
        sniffer_is_numeric(row->cells[1]) || ids_recur(sniffer, row)) {
        return IS_EDGE;
    }
    unsigned ends[2];
    bool tie;
    if (sniffer_find_ends(row, ends, &tie) && row->cells[0].length > 0 &&
        (sniffer_cell(row + 1, 0).length < 2 ||
         memcmp(row->cells[0].text, row[1].cells[0].text, 2) != 0)) {
        return IS_HEADER;
    }
    enum column_role third = column_name_read(sniffer_cell(row, 2)).role;
    bool convincing = !is_blank_delimited(sniffer) || below >= CONVINCING_ROWS ||
                      contrast.words > 2 || third == NAME_WEIGHT || third == NAME_MEASURE;
    return contrast.words > 0 && convincing ? IS_HEADER : IS_UNCLEAR;
}

static bool may_be_title(const struct sniffer *sniffer, size_t index)
{
    const struct sniffer_row *row = &sniffer->rows[index];
    if (index + 1 == sniffer->row_count || sniffer_is_numeric(sniffer_cell(row, 0))) {
        return false;
    }
    if (strncmp(row->text, "// ", 3) == 0) {
        return true;
    }
    if (row->count == sniffer->count && row->filled >= 2) {
        return row->gap_after && contrast_of(sniffer, row, index + 2).words > 0 &&
               contrast_of(sniffer, row + 1, index + 2).words > 0;
    }
    return row->count != row[1].count || row->filled < 2 || row[1].count != sniffer->count;
}

/* Rows that do not fit the table count as a title only if something sets them apart from it.
 * Otherwise they are malformed edges, which the parser will refuse. */
static size_t count_title_rows(const struct sniffer *sniffer)
{
    size_t count = 0;
    bool edgeless = true;
    for (; count < SNIFFER_TITLE_ROWS && may_be_title(sniffer, count); count++) {
        edgeless &= !sniffer_is_numeric(sniffer_cell(&sniffer->rows[count], 1));
    }
    if (count == 0) {
        return 0;
    }
    bool gap = sniffer->rows[count - 1].gap_after;
    bool apart =
        has_numbered_ends(sniffer, count) ? gap || edgeless : gap && !is_blank_delimited(sniffer);
    bool forced = sniffer->hints->header == IMPORT_HEADER_PRESENT && !gap;
    return apart || (classify_row(sniffer, count) == IS_HEADER &&
                     !(forced && sniffer->rows[0].filled >= 2))
               ? count
               : 0;
}

/* Edge lists seldom have a header, so there an unclear row is taken for an edge. Files from
 * spreadsheets mostly have one, so there the user must say. */
static bool resolve_unclear(const struct sniffer *sniffer, const struct sniffer_row *row)
{
    char delimiter = sniffer->start.delimiter;
    if (delimiter != CELLS_BLANKS &&
        (delimiter != '\t' || formats_has_extension(sniffer->sample, "tsv"))) {
        return refuse_unclear(sniffer, row);
    }
    workspace_note(sniffer->sample->space,
                   "Line %" PRIu64 " ('%s', '%s') was taken for an edge; if it names the columns, "
                   "pass --header.",
                   row->line, field_quote(row->cells[0]).text, field_quote(row->cells[1]).text);
    return true;
}

static size_t find_named_row(const struct sniffer *sniffer)
{
    for (size_t i = 0; i < MIN(sniffer->row_count, SNIFFER_TITLE_ROWS); i++) {
        if (names_columns(sniffer, &sniffer->rows[i])) {
            return i;
        }
    }
    return SIZE_MAX;
}

bool sniffer_names_columns(const struct sniffer *sniffer)
{
    return sniffer->hints->header != IMPORT_HEADER_ABSENT && find_named_row(sniffer) != SIZE_MAX;
}

bool sniffer_find_header(struct sniffer *sniffer)
{
    if (sniffer->hints->header == IMPORT_HEADER_ABSENT || sniffer->row_count == 0) {
        return true;
    }
    size_t named = find_named_row(sniffer);
    if (named != SIZE_MAX) {
        return take_named_header(sniffer, named);
    }
    if (find_header_in_comments(sniffer)) {
        return true;
    }
    size_t index = count_title_rows(sniffer);
    enum row_class row_class = classify_row(sniffer, index);
    if (row_class == IS_HEADER) {
        return take_header(sniffer, index);
    }
    sniffer_note_title(sniffer, index);
    sniffer->first = index;
    return row_class == IS_EDGE || resolve_unclear(sniffer, &sniffer->rows[index]);
}
