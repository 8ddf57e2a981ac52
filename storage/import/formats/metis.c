/* METIS: the header "vertices edges [fmt [ncon]]", and then a line of neighbours for each vertex.
 *
 * The format has no signature, and its header looks like an edge. But hardly any edge list has
 * exactly as many lines and entries as its first line would declare, with every edge listed at both
 * ends. So `begin` prescans the whole file as METIS before it decides. For an edge list that fails
 * within a few lines. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

#define HEADER "'vertices edges [fmt [ncon]]'"

struct metis {
    bool loading; /* false during the prescan */
    bool directed;
    bool both_ways;

    uint64_t header_line;
    unsigned header_columns;
    struct declared_range vertices;
    uint64_t edges;
    uint64_t vertex_values; /* numbers before a vertex's neighbours: its size and weights */
    bool edge_weights;

    bool ragged;      /* some line that is not blank is longer or shorter than the header */
    bool reached_end; /* no single line was at fault */
    uint64_t entries;
    uint64_t loops;
    uint64_t asymmetry;
};

static bool is_fmt(struct field field)
{
    field = declared_plain_number(field);
    return field.is_number && field.length <= 3 && strspn(field.text, "01") >= field.length;
}

static bool is_named(const struct import_sample *sample)
{
    return formats_has_extension(sample, "graph") || formats_has_extension(sample, "metis") ||
           formats_has_extension(sample, "mgraph") || formats_has_extension(sample, "chaco");
}

static bool is_named_edge_list(const struct import_sample *sample)
{
    static const char *const extensions[] = {"e", "el", "wel", "edges", "edgelist", "tsv", "csv"};
    for (size_t i = 0; i < COUNT_OF(extensions); i++) {
        if (formats_has_extension(sample, extensions[i])) {
            return true;
        }
    }
    return false;
}

static bool detect(const struct import_sample *sample)
{
    const struct import_hints *hints = sample->space->hints;
    const struct sample_row *header = &sample->rows[0];
    const struct field *fields = header->fields;
    const struct import_layout *first_part = sample->space->first_part;
    if (first_part && first_part->reader != &metis_reader) {
        return false;
    }
    return header->columns >= 2 && header->columns <= 4 && fields[0].is_number &&
           fields[0].number > 0 && fields[1].is_number &&
           (header->columns < 3 || is_fmt(fields[2])) &&
           (header->columns < 4 || fields[3].is_number) && !hints->source_column &&
           !hints->target_column;
}

/* How many different lengths the first rows have, or 0 if they hold more than numbers. */
static unsigned count_shapes(const struct import_sample *sample)
{
    uint64_t lengths = 0;
    for (const struct sample_row *row = sample->rows; row < sample->rows + sample->row_count;
         row++) {
        for (unsigned i = 0; i < MIN(row->columns, SAMPLE_FIELDS); i++) {
            double number;
            if (!field_to_real(row->fields[i], &number)) {
                return 0;
            }
        }
        lengths |= (uint64_t)1 << row->columns % 64;
    }
    return (unsigned)__builtin_popcountll(lengths);
}

static bool read_header(struct metis *metis, struct scanner *scanner)
{
    static const char *const names[] = {"the number of vertices", "the number of edges", "fmt",
                                        "ncon"};
    struct edge_sink *sink = scanner->sink;
    uint64_t values[COUNT_OF(names)] = {0};
    unsigned count = 0;
    scanner_find_row(scanner, "%#");
    for (struct field field; count < COUNT_OF(names) && scanner_field(scanner, &field); count++) {
        if (count == 2 && !is_fmt(field)) {
            return edge_sink_refuse(sink,
                                    "fmt must be up to three digits, each 0 or 1, but is '%s'",
                                    field_quote(field).text);
        }
        if (!declared_count(sink, field, names[count], &values[count])) {
            return false;
        }
    }
    bool vertex_weights = values[2] / 10 % 10;
    if (count < 2 || scanner_peek(scanner) != '\n' ||
        values[3] > (vertex_weights ? UINT32_MAX : 1)) {
        return edge_sink_refuse(sink, "expected the header " HEADER "; mend or add it");
    }
    metis->header_line = sink->line;
    metis->header_columns = count;
    metis->vertices = (struct declared_range){1, values[0]};
    metis->edges = values[1];
    metis->vertex_values = values[2] / 100 + (vertex_weights ? MAX(values[3], 1) : 0);
    metis->edge_weights = values[2] % 10;
    return true;
}

static bool skip_vertex_values(const struct metis *metis, struct scanner *scanner)
{
    struct field field;
    double value;
    for (uint64_t i = 0; i < metis->vertex_values; i++) {
        if (!scanner_field(scanner, &field) || !field_to_real(field, &value)) {
            return edge_sink_refuse(
                scanner->sink,
                "the header's fmt calls for %" PRIu64 " number%s before the "
                "neighbours, as the vertex's size or weight; mend fmt or the line",
                metis->vertex_values, metis->vertex_values == 1 ? "" : "s");
        }
    }
    return true;
}

static bool read_vertex(struct metis *metis, struct scanner *scanner, uint64_t vertex)
{
    struct edge_sink *sink = scanner->sink;
    uint64_t degree = 0;
    if (!skip_vertex_values(metis, scanner)) {
        return false;
    }
    for (struct field field; scanner_field(scanner, &field); degree++) {
        uint64_t neighbor;
        double weight = 1;
        if (!declared_index(sink, field, metis->vertices, &neighbor)) {
            return false;
        }
        if (metis->edge_weights && !scanner_field(scanner, &field)) {
            return edge_sink_refuse(sink,
                                    "the header's fmt calls for a weight after each neighbour, "
                                    "but the last has none; mend fmt or the line");
        }
        if (metis->edge_weights && !edge_sink_read_weight(sink, field, &weight)) {
            return false;
        }
        if (!metis->loading) {
            metis->loops += neighbor == vertex;
            metis->asymmetry += declared_asymmetry(vertex, neighbor, weight);
        } else if ((vertex <= neighbor || metis->directed || metis->both_ways) &&
                   !declared_edge(sink, vertex, neighbor, weight)) {
            return false;
        }
    }
    uint64_t columns = metis->vertex_values + (degree << metis->edge_weights);
    metis->ragged |= columns > 0 && columns != metis->header_columns;
    metis->entries += degree;
    return true;
}

/* By the METIS manual, the header counts each edge once and the lines list it twice. Some writers
 * count every entry instead, and their entries may then be directed edges. */
static bool check_entries(struct metis *metis, struct edge_sink *sink)
{
    uint64_t entries = metis->entries;
    bool paired = metis->edges == (entries + metis->loops) / 2 || metis->edges == entries / 2;
    sink->line = metis->header_line;
    if (!paired && metis->edges != entries) {
        return edge_sink_refuse(
            sink,
            "the header promises %" PRIu64 " edges, each listed at both ends, but "
            "the lines list %" PRIu64 " neighbours; mend the header or the lines",
            metis->edges, entries);
    }
    metis->directed = metis->asymmetry != 0;
    return !metis->directed || metis->edges == entries ||
           edge_sink_refuse(sink, "each edge must be listed at both ends with the same weight, and "
                                  "some are not; mend the lines");
}

static bool read_file(void *context, struct scanner *scanner)
{
    struct metis *metis = context;
    struct edge_sink *sink = scanner->sink;
    uint64_t vertex = 0;
    if (!read_header(metis, scanner)) {
        return false;
    }
    while (scanner_next_line(scanner)) {
        char first = scanner_peek(scanner);
        if (first == '%' || (first == '\n' && vertex == metis->vertices.count)) {
            continue;
        }
        if (vertex == metis->vertices.count) {
            return edge_sink_refuse(
                sink,
                "line %" PRIu64 " promises only %" PRIu64 " vertices, and a blank "
                "line is one too; remove the lines too many, or mend the header",
                metis->header_line, vertex);
        }
        if (!read_vertex(metis, scanner, ++vertex)) {
            return false;
        }
        /* Stops the prescan early on a long edge list. */
        if (!metis->loading && metis->entries / 2 > metis->edges) {
            return edge_sink_refuse(sink,
                                    "line %" PRIu64 " promises only %" PRIu64
                                    " edges, and this line "
                                    "goes beyond them; mend the header or the lines",
                                    metis->header_line, metis->edges);
        }
    }
    metis->reached_end = true;
    return metis->loading || (declared_check_total(sink, "vertices", vertex, metis->vertices.count,
                                                   metis->header_line) &&
                              check_entries(metis, sink));
}

static bool follows_the_rules(const struct metis *metis)
{
    return !metis->directed && metis->loops == 0 && metis->edges > 0 &&
           metis->entries == 2 * metis->edges;
}

enum verdict {
    IS_METIS,
    IS_OTHER,
    IS_UNCLEAR,
};

static enum verdict classify(const struct import_sample *sample, const struct metis *metis,
                             bool valid)
{
    unsigned shapes = count_shapes(sample);
    bool named = is_named(sample);
    if (!valid) {
        /* Lines of many different lengths mean a faulty METIS file, not a faulty edge list. */
        return shapes > 2 || (named && (shapes == 2 || metis->reached_end)) ? IS_METIS : IS_OTHER;
    }
    if (named || shapes > 2 || (metis->ragged && follows_the_rules(metis))) {
        return IS_METIS;
    }
    return follows_the_rules(metis) && !is_named_edge_list(sample) ? IS_UNCLEAR : IS_OTHER;
}

static void leave_notes(struct workspace *space, const struct metis *metis)
{
    if (metis->vertex_values > 0) {
        workspace_note(space, "The sizes and weights of the vertices are left out.");
    }
    if (metis->directed) {
        workspace_note(space, "Unlike METIS's own files, this one lists edges at one end only and "
                              "counts each entry, so it is read as directed.");
    } else if (metis->edges == metis->entries && metis->entries > metis->loops) {
        workspace_note(space, "The header counts each edge twice, once at each end.");
    }
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    struct metis *metis = LAYOUT_DATA(struct metis, layout);
    bool valid = scanner_prescan(sample, read_file, metis, error);
    if (!valid && (sample->format_given || error->kind != ERROR_INVALID)) {
        return false;
    }
    enum verdict verdict = sample->format_given ? IS_METIS : classify(sample, metis, valid);
    if (verdict == IS_OTHER) {
        layout->reader = NULL;
        return true;
    }
    if (verdict == IS_UNCLEAR) {
        return error_set(error, ERROR_INVALID,
                         "%.200s, line %" PRIu64
                         ": this may be a METIS header or the first edge of "
                         "a list, as the lines below fit both; pass --format metis or --format "
                         "edgelist",
                         sample->name, metis->header_line);
    }
    if (!valid) {
        struct error cause = *error;
        return error_set(error, cause.kind,
                         "%s (it was taken for METIS; if it is not, pass --format adjacency or "
                         "--format edgelist)",
                         cause.message);
    }
    if (!sample->format_given && !metis->ragged) {
        workspace_note(sample->space, "The lines would fit an edge list too; the file's name says "
                                      "METIS. If that is wrong, pass --format edgelist.");
    }
    leave_notes(sample->space, metis);
    layout->direction = metis->directed ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    metis->both_ways = !metis->directed && declared_wants_arcs(sample->space);
    metis->loading = true;
    return declared_set_weighted(sample, metis->edge_weights, layout, error);
}

static bool read_lines(const struct import_layout *layout, struct lines *lines,
                       struct edge_sink *sink)
{
    struct metis metis = *LAYOUT_DATA(const struct metis, layout);
    sink->line = metis.header_line;
    return declared_check_vertices(sink, metis.vertices.count) &&
           scanner_run(lines, sink, read_file, &metis) &&
           declared_add_vertices(sink, metis.vertices);
}

const struct import_reader metis_reader = {
    .name = "metis",
    .aliases = {"chaco"},
    .detect = detect,
    .begin = begin,
    .read = read_lines,
};
