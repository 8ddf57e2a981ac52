#include "storage/import/foreign.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#define UNPACK "unpack it first, or compress the graph file alone with gzip"
#define CONVERT "convert it to lines of 'source target [weight]'"
#define RESAVE "save it as UTF-8"
/* So many rows of numbers under a row of words make that row a header, whatever the words. */
#define CONVINCING_ROWS 3

bool foreign_refuse(const struct import_sample *sample, uint64_t line, const char *cause,
                    const char *advice, struct error *error)
{
    return error_set(error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s; %s", sample->name, line,
                     cause, advice);
}

static bool check_bytes(const struct import_sample *sample, struct error *error)
{
    static const struct {
        size_t offset;
        const char *magic;
        const char *cause;
        const char *advice;
    } signatures[] = {
        {0, "\x28\xb5\x2f\xfd", "is compressed with zstd", UNPACK},
        {0, "\xfd\x37zXZ", "is compressed with xz", UNPACK},
        {4, "1AY&SY", "is compressed with bzip2", UNPACK},
        {0, "\x04\x22\x4d\x18", "is compressed with lz4", UNPACK},
        {0, "\x1f\x8b", "is compressed twice", UNPACK},
        {0, "PK\x03\x04", "is a zip archive", UNPACK},
        {0, "7z\xbc\xaf", "is a 7z archive", UNPACK},
        {0, "\xff\xfe", "is UTF-16 text", RESAVE},
        {0, "\xfe\xff", "is UTF-16 text", RESAVE},
    };
    const struct line_block *start = sample->start;
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        const char *magic = signatures[i].magic;
        if (strncmp(start->text + signatures[i].offset, magic, strlen(magic)) == 0) {
            return error_set(error, ERROR_INVALID, "%.200s %s; %s", sample->name,
                             signatures[i].cause, signatures[i].advice);
        }
    }
    const char *nul = memchr(start->text, '\0', MIN(start->length, 512));
    if (!nul) {
        return true;
    }
    if (start->length > 512 && strncmp(start->text + 257, "ustar", 5) == 0) {
        return error_set(error, ERROR_INVALID, "%.200s is a tar archive; %s", sample->name, UNPACK);
    }
    uint64_t line = 1;
    for (const char *at = start->text; at < nul; at++) {
        line += *at == '\n';
    }
    return foreign_refuse(sample, line, "a NUL byte shows binary data or UTF-16",
                          CONVERT " in UTF-8", error);
}

static bool starts_with(struct field field, const char *prefix)
{
    return field.length >= strlen(prefix) && strncasecmp(field.text, prefix, strlen(prefix)) == 0;
}

/* The format that a file's first row announces, or NULL. */
static const char *format_of_first_row(const struct sample_row *row)
{
    struct field first = row->fields[0];
    struct field second = row->fields[1];
    if (starts_with(first, "<?xml") || field_is(first, "<graphml") || field_is(first, "<gexf") ||
        field_is(first, "<graphml>")) {
        return "GraphML or other XML";
    }
    if ((field_is(first, "graph") && (row->columns == 1 || field_is(second, "["))) ||
        field_is(first, "graph[") || (field_is(first, "creator") && starts_with(second, "\""))) {
        return "GML";
    }
    if (field_is(first, "AdjacencyGraph") || field_is(first, "WeightedAdjacencyGraph")) {
        return "Ligra's AdjacencyGraph";
    }
    if ((field_is(first, "digraph") || field_is(first, "graph") || field_is(first, "strict")) &&
        row->columns <= SAMPLE_FIELDS && field_is(row->fields[row->columns - 1], "{")) {
        return "Graphviz DOT";
    }
    if (field_is(first, "{") || field_is(first, "[") || starts_with(first, "{\"") ||
        starts_with(first, "[{") || starts_with(first, "[[")) {
        return "JSON";
    }
    return NULL;
}

/* The same for a row that may follow a title or comments of the format's own kind. */
static const char *format_of_row(const struct sample_row *row)
{
    const struct field *fields = row->fields;
    if (field_is(fields[0], "*vertices") && fields[1].is_number) {
        return "Pajek";
    }
    if (field_is(fields[0], "p") && row->columns == 4 && !fields[1].is_number &&
        fields[2].is_number && fields[3].is_number) {
        return "DIMACS or PACE";
    }
    return NULL;
}

static bool refuse_format(const struct import_sample *sample, uint64_t line, const char *format,
                          struct error *error)
{
    char cause[128];
    snprintf(cause, sizeof cause, "this is %s, which cannot be imported", format);
    return foreign_refuse(sample, line, cause, CONVERT, error);
}

static bool row_is_all(const struct sample_row *row, unsigned columns, bool (*test)(struct field))
{
    for (unsigned i = 0; i < MIN(columns, row->columns); i++) {
        if (!test(row->fields[i])) {
            return false;
        }
    }
    return true;
}

static bool has_no_carriage_return(struct field field)
{
    return !memchr(field.text, '\r', field.length);
}

bool foreign_check_format(const struct import_sample *sample, struct error *error)
{
    if (!check_bytes(sample, error)) {
        return false;
    }
    const char *text = sample->start->text;
    text += strspn(text, " \t\r\n");
    if (*text == '%' && strncasecmp(text + strspn(text, "% "), "MatrixMarket", 12) == 0) {
        return refuse_format(sample, 1, "Matrix Market", error);
    }
    for (size_t i = 0; i < sample->row_count; i++) {
        const struct sample_row *row = &sample->rows[i];
        const char *format = i == 0 ? format_of_first_row(row) : NULL;
        format = format ? format : format_of_row(row);
        if (format) {
            return refuse_format(sample, row->line, format, error);
        }
    }
    return sample->row_count == 0 ||
           row_is_all(&sample->rows[0], SAMPLE_FIELDS, has_no_carriage_return) ||
           foreign_refuse(sample, sample->rows[0].line, "a bare carriage return ends the line",
                          "end lines with LF or CRLF", error);
}

static bool is_column_name(struct field field)
{
    static const char *const stems[] = {
        "source", "target", "src",   "dst", "dest", "destination", "from",     "to",    "node",
        "vertex", "id",     "start", "end", "head", "tail",        "fromnode", "tonode"};
    /* Compare letters alone, so that "node_1", "FromNodeId" and a quoted name count. */
    char letters[24] = "";
    size_t length = 0;
    for (size_t i = 0; i < field.length && length + 1 < sizeof letters; i++) {
        char lower = (char)(field.text[i] | 0x20);
        if (lower >= 'a' && lower <= 'z') {
            letters[length++] = lower;
        }
    }
    if (length > 2 && strcmp(letters + length - 2, "id") == 0) {
        letters[length - 2] = '\0';
    }
    for (size_t i = 0; i < COUNT_OF(stems); i++) {
        if (strcmp(letters, stems[i]) == 0) {
            return true;
        }
    }
    return false;
}

static bool is_word(struct field field)
{
    double number;
    return !field_to_real(field, &number);
}

static bool is_number(struct field field)
{
    return !is_word(field);
}

static bool has_no_separator(struct field field)
{
    return !memchr(field.text, ',', field.length) && !memchr(field.text, ';', field.length);
}

static bool has_header(const struct import_sample *sample, unsigned columns)
{
    const struct sample_row *first = &sample->rows[0];
    size_t numeric = 0;
    for (size_t i = 1; i < sample->row_count; i++) {
        numeric += row_is_all(&sample->rows[i], columns, is_number);
    }
    bool over_numbers = numeric > 0 && numeric == sample->row_count - 1;
    if (over_numbers) {
        bool convincing = numeric >= CONVINCING_ROWS && first->columns > 1;
        return row_is_all(first, columns, convincing ? is_word : is_column_name);
    }
    /* Over names, "node1 node2" or "start end" may well be an edge. */
    static const char *const pairs[][2] = {{"source", "target"}, {"src", "dst"}, {"from", "to"}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        if (field_is(first->fields[0], pairs[i][0]) && field_is(first->fields[1], pairs[i][1])) {
            return true;
        }
    }
    return false;
}

bool foreign_check_table(const struct import_sample *sample, unsigned id_columns,
                         const char *advice, struct error *error)
{
    if (sample->row_count == 0) {
        return true;
    }
    size_t separated = 0;
    for (size_t i = 0; i < sample->row_count; i++) {
        separated += !row_is_all(&sample->rows[i], id_columns, has_no_separator);
    }
    const char *cause = NULL;
    if (separated == sample->row_count) {
        cause = "the columns seem to be separated by commas or semicolons; use spaces or tabs";
    } else if (has_header(sample, id_columns)) {
        cause = "this seems to be a header of column names; put # before it";
    }
    return !cause || error_set(error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s%s", sample->name,
                               sample->rows[0].line, cause, advice);
}
