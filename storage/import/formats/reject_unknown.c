#include "storage/import/formats/reject_unknown.h"

#include "storage/import/formats/formats.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#define CONVERT "convert it to lines of 'source target [weight]'"

static bool refuse(const struct import_sample *sample, uint64_t line, const char *cause,
                   const char *advice, struct error *error)
{
    return error_set(error, ERROR_INVALID, "%.200s, line %" PRIu64 ": %s; %s", sample->name, line,
                     cause, advice);
}

static bool check_bytes(const struct import_sample *sample, struct error *error)
{
    const struct line_block *start = sample->start;
    const char *nul = memchr(start->text, '\0', MIN(start->length, 512));
    if (!nul) {
        return true;
    }
    uint64_t line = 1;
    for (const char *at = start->text; at < nul; at++) {
        line += *at == '\n';
    }
    return refuse(sample, line, "a NUL byte shows binary data",
                  "pass --format binary-pairs or binary-triples if it is such, or " CONVERT, error);
}

static bool starts_with(struct field field, const char *prefix)
{
    return field.length >= strlen(prefix) && strncasecmp(field.text, prefix, strlen(prefix)) == 0;
}

static bool is_dot(const struct import_sample *sample)
{
    const struct sample_row *row = sample->rows;
    struct field first = row->fields[0];
    if (starts_with(first, "digraph{") || starts_with(first, "graph{")) {
        return true;
    }
    return (field_is(first, "digraph") || field_is(first, "graph") || field_is(first, "strict")) &&
           (first.text[strcspn(first.text, "{[\n")] == '{' || starts_with(row[1].fields[0], "{"));
}

static const char *next_line(const char *at)
{
    return (const char *)rawmemchr(at, '\n') + 1;
}

/* How many lines before `end` begin with `id`. */
static size_t count_listed(const struct import_sample *sample, const char *end, struct field id)
{
    size_t count = 0;
    for (const char *at = sample->start->text; at < end; at = next_line(at)) {
        struct field first;
        count += field_first(&at, &first) && field_equals(first, id);
    }
    return count;
}

/* Whether the lines before `divider` list, once each, the ends of the first edges after it. */
static bool divides_vertices_from_edges(const struct import_sample *sample, const char *divider)
{
    const char *end = sample->start->text + sample->start->length;
    size_t edges = 0;
    for (const char *at = divider; at < end && edges < SAMPLE_ROWS; at = next_line(at)) {
        struct field source;
        struct field target;
        if (!field_first(&at, &source)) {
            continue;
        }
        if (!field_next(&at, &target) || count_listed(sample, divider, source) != 1 ||
            count_listed(sample, divider, target) != 1) {
            return false;
        }
        edges++;
    }
    return edges > 0;
}

/* The Trivial Graph Format has "id label" for each vertex, then a lone #, and then the edges. */
static bool is_tgf(const struct import_sample *sample)
{
    const char *end = sample->start->text + sample->start->length;
    bool has_rows = false;
    for (const char *at = sample->start->text; at < end; at = next_line(at)) {
        struct field first;
        if (!field_next(&at, &first)) {
            continue;
        }
        if (has_rows && field_is(first, "#") && field_count_rest(&at) == 0) {
            return divides_vertices_from_edges(sample, first.text);
        }
        has_rows |= !field_is_comment_mark(*first.text);
    }
    return false;
}

/* "v 1 7" and "e 1 2", as in gSpan's files, or DIMACS edges without their problem line. */
static bool has_marked_lines(const struct import_sample *sample)
{
    size_t marked = 0;
    for (const struct sample_row *row = sample->rows; row < sample->rows + sample->row_count;
         row++) {
        struct field mark = row->fields[0];
        bool is_item = field_is(mark, "e") || field_is(mark, "v");
        if (!field_is(mark, "t") &&
            !(is_item && row->fields[1].is_number && row->fields[2].is_number)) {
            return false;
        }
        marked += is_item;
    }
    return marked > 1;
}

/* Names an unsupported format whose lines would parse as edges, or returns NULL. */
static const char *edge_like_format(const struct import_sample *sample)
{
    if (formats_has_extension(sample, "tgf") || is_tgf(sample)) {
        return "the Trivial Graph Format";
    }
    if (formats_has_extension(sample, "lgl")) {
        return "the Large Graph Layout format";
    }
    return has_marked_lines(sample) ? "a list of 'v' or 'e' lines" : NULL;
}

/* Names an unsupported format that the first row identifies, or returns NULL. */
static const char *unsupported_format(const struct import_sample *sample)
{
    struct field first = sample->rows[0].fields[0];
    if (is_dot(sample)) {
        return "Graphviz DOT";
    }
    if (field_is(first, "{") || field_is(first, "[") || starts_with(first, "{\"") ||
        starts_with(first, "[{") || starts_with(first, "[[")) {
        return "JSON";
    }
    return NULL;
}

bool reject_unknown_format(const struct import_sample *sample, struct error *error)
{
    if (!check_bytes(sample, error)) {
        return false;
    }
    const char *format = sample->row_count > 0 ? unsupported_format(sample) : NULL;
    const char *advice = CONVERT;
    if (!format && sample->row_count > 0 && !sample->format_given) {
        format = edge_like_format(sample);
        advice = CONVERT ", or pass --format edgelist if it is that already";
    }
    if (!format) {
        return true;
    }
    char cause[128];
    snprintf(cause, sizeof cause, "this is %s, which cannot be imported", format);
    return refuse(sample, sample->rows[0].line, cause, advice, error);
}
