/* Pajek's .net files, and projects that hold one network: "*Vertices n", lines that describe some
 * of them, and then sections of arcs and edges. */
#include <inttypes.h>

#include "storage/import/formats/common/document.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

#define ONE_GRAPH "All the file's relations make one graph."

struct pajek;

struct section {
    const char *name;
    bool (*read_row)(struct pajek *pajek);
    enum import_direction direction;
};

struct pajek {
    struct document *document;
    struct scanner *scanner;
    struct edge_sink *sink;
    const struct section *section;
    uint64_t items;         /* of this section */
    uint64_t promised_line; /* 0 unless this section gives its number of edges */
    uint64_t promised;
    uint64_t header_line; /* 0 before *Vertices */
    struct declared_range vertices;
    uint64_t first_mode; /* in a two-mode network, how many vertices are of the first kind */
    bool has_edge_section;
};

static bool detect(const struct import_sample *sample)
{
    for (const struct sample_row *row = sample->rows; row < sample->rows + sample->row_count;
         row++) {
        if (field_is(row->fields[0], "*vertices") && row->fields[1].is_number) {
            return true;
        }
    }
    return field_is(sample->rows[0].fields[0], "*network");
}

static void note(const struct pajek *pajek, const char *sentence)
{
    if (pajek->document->pass == DOCUMENT_PRESCAN) {
        workspace_note(pajek->sink->space, "%s", sentence);
    }
}

static bool read_index(struct pajek *pajek, uint64_t *index)
{
    struct field field;
    if (!scanner_field(pajek->scanner, &field)) {
        edge_sink_refuse(pajek->sink, "expected 'source target [weight]'; mend the line");
        return false;
    }
    return declared_index(pajek->sink, field, pajek->vertices, index);
}

static bool skip_title(struct pajek *pajek)
{
    note(pajek, "The text before *Vertices is left out.");
    return true;
}

static bool skip_row(struct pajek *pajek)
{
    note(pajek, "The project's partitions, vectors and the like are left out.");
    return true;
}

static bool read_vertex(struct pajek *pajek)
{
    struct scanner *scanner = pajek->scanner;
    struct field id;
    struct field label;
    uint64_t index;
    if (++pajek->items > pajek->vertices.count) {
        return edge_sink_refuse(pajek->sink,
                                "line %" PRIu64 " promises only %" PRIu64
                                " vertices; mend it, or put "
                                "*Arcs or *Edges before the edges",
                                pajek->header_line, pajek->vertices.count);
    }
    if (!scanner_field(scanner, &id) || !declared_index(pajek->sink, id, pajek->vertices, &index)) {
        return false;
    }
    /* The label is used only in a note, so the part that is in the scanner's buffer is enough. */
    const char *at = scanner->at;
    if (field_next(&at, &label)) {
        if (*label.text == '"') {
            label = field_from_text(label.text + 1, strcspn(label.text + 1, "\"\r\n"));
        }
        document_add_label(pajek->document, id, label);
    }
    return true;
}

/* Pajek's drawing parameters, which may stand in the weight's place, are words. */
static bool is_parameter(struct field field)
{
    char letter = (char)(*field.text | 0x20);
    return letter >= 'a' && letter <= 'z' && !field_is(field, "nan") && !field_is(field, "na") &&
           !field_is(field, "inf") && !field_is(field, "infinity");
}

static bool read_pair(struct pajek *pajek)
{
    struct scanner *scanner = pajek->scanner;
    struct document_edge edge = {.direction = pajek->section->direction};
    const char *at = scanner->at;
    struct field field;
    if (field_next(&at, &field) && field.text[field.length - 1] == ':') {
        note(pajek, ONE_GRAPH);
        scanner_field(scanner, &field);
    }
    if (!read_index(pajek, &edge.source.number) || !read_index(pajek, &edge.target.number)) {
        return false;
    }
    if (scanner_peek(scanner) != '[' && scanner_field(scanner, &field) && !is_parameter(field) &&
        !declared_wants_no_weights(pajek->sink->space) &&
        !document_set_weight(pajek->document, &edge, DOCUMENT_WEIGHT, field)) {
        return false;
    }
    char next = scanner_peek(scanner);
    if (next == '[' || (next >= '0' && next <= '9')) {
        note(pajek, "Times and other numbers after an edge's weight are left out.");
    }
    pajek->items++;
    return document_add_edge(pajek->document, &edge);
}

static bool read_list(struct pajek *pajek)
{
    struct document_edge edge = {.direction = pajek->section->direction};
    bool ok = read_index(pajek, &edge.source.number);
    while (ok && scanner_peek(pajek->scanner) != '\n') {
        ok = read_index(pajek, &edge.target.number) && document_add_edge(pajek->document, &edge);
    }
    return ok;
}

/* A two-mode matrix has a row for each vertex of the first kind, and a column for each of the
 * second. */
static uint64_t matrix_cells(const struct pajek *pajek)
{
    uint64_t columns = pajek->vertices.count - pajek->first_mode;
    return (pajek->first_mode ? pajek->first_mode : columns) * columns;
}

static bool read_cells(struct pajek *pajek)
{
    uint64_t columns = pajek->vertices.count - pajek->first_mode;
    for (struct field field; scanner_field(pajek->scanner, &field); pajek->items++) {
        struct document_edge edge = {
            .direction = pajek->first_mode ? IMPORT_UNDIRECTED : IMPORT_DIRECTED,
            .has_weight[DOCUMENT_WEIGHT] = !declared_wants_no_weights(pajek->sink->space),
        };
        if (columns == 0 || pajek->items == matrix_cells(pajek)) {
            return edge_sink_refuse(pajek->sink,
                                    "the matrix has more values than line %" PRIu64
                                    " calls for; mend one of them",
                                    pajek->header_line);
        }
        edge.source.number = 1 + pajek->items / columns;
        edge.target.number = 1 + pajek->first_mode + pajek->items % columns;
        double *weight = &edge.weights[DOCUMENT_WEIGHT];
        if (!edge_sink_read_weight(pajek->sink, field, weight) ||
            (*weight != 0 && !document_add_edge(pajek->document, &edge))) {
            return false;
        }
    }
    return true;
}

static const struct section sections[] = {
    {"*network", skip_title, IMPORT_DIRECTION_AUTO},
    {"*vertices", read_vertex, IMPORT_DIRECTION_AUTO},
    {"*arcs", read_pair, IMPORT_DIRECTED},
    {"*edges", read_pair, IMPORT_UNDIRECTED},
    {"*arcslist", read_list, IMPORT_DIRECTED},
    {"*edgeslist", read_list, IMPORT_UNDIRECTED},
    {"*matrix", read_cells, IMPORT_DIRECTED},
    {"*partition", skip_row, IMPORT_DIRECTION_AUTO},
    {"*vector", skip_row, IMPORT_DIRECTION_AUTO},
    {"*permutation", skip_row, IMPORT_DIRECTION_AUTO},
    {"*cluster", skip_row, IMPORT_DIRECTION_AUTO},
    {"*hierarchy", skip_row, IMPORT_DIRECTION_AUTO},
};

static bool read_counts(struct pajek *pajek)
{
    struct edge_sink *sink = pajek->sink;
    struct field field = {.text = ""};
    scanner_field(pajek->scanner, &field);
    pajek->header_line = sink->line;
    pajek->vertices.first = 1;
    if (!declared_count(sink, field, "the number of vertices", &pajek->vertices.count) ||
        !declared_check_vertices(sink, pajek->vertices.count)) {
        return false;
    }
    if (scanner_field(pajek->scanner, &field) && field.is_number) {
        pajek->first_mode = field.number;
    }
    return pajek->first_mode <= pajek->vertices.count ||
           edge_sink_refuse(sink,
                            "the first mode has more vertices than the network; mend the line");
}

static bool end_section(struct pajek *pajek)
{
    if (pajek->promised_line && pajek->items != pajek->promised) {
        return edge_sink_refuse(pajek->sink,
                                "the section ends after %" PRIu64 " edges, but line %" PRIu64
                                " promises %" PRIu64 "; copy the file again, or mend that line",
                                pajek->items, pajek->promised_line, pajek->promised);
    }
    return pajek->section->read_row != read_cells || pajek->items == matrix_cells(pajek) ||
           edge_sink_refuse(pajek->sink,
                            "the matrix ends after %" PRIu64 " values, but line %" PRIu64
                            " calls for %" PRIu64 "; copy the file again, or mend that line",
                            pajek->items, pajek->header_line, matrix_cells(pajek));
}

static bool begin_section(struct pajek *pajek)
{
    struct edge_sink *sink = pajek->sink;
    struct field name;
    if (!end_section(pajek) || !scanner_field(pajek->scanner, &name)) {
        return false;
    }
    const struct section *section = sections;
    while (!field_is(name, section->name)) {
        if (++section == sections + COUNT_OF(sections)) {
            return edge_sink_refuse(sink, "Pajek has no section '%s'; mend or remove it",
                                    field_quote(name).text);
        }
    }
    /* A partition or a vector has a *Vertices line of its own. */
    if (section->read_row == read_vertex && pajek->section->read_row == skip_row) {
        return true;
    }
    pajek->section = section;
    pajek->items = pajek->promised_line = 0;
    if (section->direction == IMPORT_DIRECTION_AUTO) {
        if (pajek->header_line && section->read_row != skip_row) {
            return edge_sink_refuse(sink,
                                    "a second network begins; save each in a file of its own");
        }
        return section->read_row != read_vertex || read_counts(pajek);
    }
    pajek->has_edge_section = true;
    pajek->document->direction = section->direction;
    struct field detail;
    if (scanner_peek(pajek->scanner) == ':') {
        note(pajek, ONE_GRAPH);
    } else if (section->read_row == read_pair && scanner_field(pajek->scanner, &detail) &&
               detail.is_number) {
        pajek->promised = detail.number;
        pajek->promised_line = sink->line;
    }
    return pajek->header_line ||
           edge_sink_refuse(sink, "edges come before *Vertices; add that line, with their number");
}

static bool read_file(void *context, struct scanner *scanner)
{
    struct pajek *pajek = context;
    pajek->scanner = scanner;
    while (scanner_find_row(scanner, "%#")) {
        if (!(*scanner->at == '*' ? begin_section(pajek) : pajek->section->read_row(pajek))) {
            return false;
        }
        scanner_next_line(scanner);
    }
    if (!pajek->header_line) {
        return edge_sink_refuse(pajek->sink,
                                "the file has no network, which begins with *Vertices; "
                                "add that line, or leave out --format");
    }
    if (!pajek->has_edge_section) {
        return edge_sink_refuse(
            pajek->sink, "the file ends with no *Arcs or *Edges; it is cut short or holds no "
                         "network, so copy it again or add an empty section");
    }
    return end_section(pajek) && (pajek->document->pass == DOCUMENT_PRESCAN ||
                                  declared_add_vertices(pajek->sink, pajek->vertices));
}

static bool walk(struct document *document, struct lines *lines)
{
    struct pajek pajek = {.document = document, .sink = document->sink, .section = sections};
    return scanner_run(lines, document->sink, read_file, &pajek);
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    *LAYOUT_DATA(struct document, layout) = (struct document){.walk = walk, .numbered = true};
    return declared_set_weighted(sample, true, layout, error) &&
           document_begin(sample, layout, error);
}

const struct import_reader pajek_reader = {
    .name = "pajek",
    .aliases = {"net"},
    .has_signature = true,
    .detect = detect,
    .begin = begin,
    .read = document_read,
};
