/* The graphs of the DIMACS and PACE challenges: comments that begin with c, the problem line
 * "p kind vertices edges", and then an edge a line. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

struct problem {
    const char *kinds[8];
    char mark;       /* begins an edge's line; PACE has none */
    unsigned values; /* after the ends; the last is the weight */
    const char *shape;
    const char *note;
};

static const struct problem problems[] = {
    {{"sp"}, 'a', 1, "a source target weight", NULL},
    {{"max"}, 'a', 1, "a source target capacity", "Each edge weighs its capacity."},
    {{"asn"}, 'a', 1, "a source target cost", "Each edge weighs its cost."},
    {{"min"},
     'a',
     3,
     "a source target least most cost",
     "Each edge weighs its cost; the bounds on its flow are left out."},
    {{"edge", "edges", "col", "clq", "mat"}, 'e', 0, "e source target", NULL},
    {{"tw", "td", "tww", "cep", "ds", "vc"}, 0, 0, "source target", NULL},
};

static const struct problem weighted_edges = {
    .mark = 'e', .values = 1, .shape = "e source target weight"};

struct header {
    const struct problem *problem; /* NULL if there is no problem line */
    struct declared_range vertices;
    uint64_t edges;
    uint64_t line;
    bool both_ways;
};

struct totals {
    _Atomic uint64_t edges;
    _Atomic bool has_vertex_lines;
};

static const struct problem *find_problem(struct field kind)
{
    for (const struct problem *problem = problems; problem < problems + COUNT_OF(problems);
         problem++) {
        for (const char *const *name = problem->kinds; *name; name++) {
            if (field_is(kind, *name)) {
                return problem;
            }
        }
    }
    return NULL;
}

static bool is_comment(struct field first)
{
    return *first.text == 'c';
}

/* Whether any of the first rows is one, as under a title that lacks its c. */
static bool has_problem_line(const struct import_sample *sample)
{
    for (size_t i = 0; i < sample->row_count; i++) {
        const struct field *fields = sample->rows[i].fields;
        if (field_is(fields[0], "p") && find_problem(fields[1]) && fields[2].is_number &&
            fields[3].is_number) {
            return true;
        }
    }
    return false;
}

static bool detect(const struct import_sample *sample)
{
    if (has_problem_line(sample)) {
        return true;
    }
    const char *end = sample->start->text + sample->start->length;
    for (const char *at = sample->start->text; at < end; at = (char *)rawmemchr(at, '\n') + 1) {
        struct field first;
        struct field kind;
        struct field count;
        struct field next;
        if (!field_first(&at, &first) || is_comment(first)) {
            continue;
        }
        return field_is(first, "p") && field_next(&at, &kind) && !kind.is_number &&
               field_next(&at, &count) && field_next(&at, &next) &&
               (find_problem(kind) ||
                (!sample->format_given &&
                 (field_is(kind, "aux") || (count.is_number && next.is_number))));
    }
    /* The comments fill the first block, so `begin` must look further. */
    return !sample->format_given && sample->row_count == SAMPLE_ROWS &&
           field_is(sample->rows[0].fields[0], "c");
}

static unsigned count_first_edge(struct scanner *scanner)
{
    unsigned count = 0;
    struct field field;
    if (scanner_next_line(scanner) && scanner_find_row(scanner, "cn%#")) {
        while (count < 5 && scanner_field(scanner, &field)) {
            count++;
        }
    }
    return count;
}

static bool read_header(void *context, struct scanner *scanner)
{
    struct header *header = context;
    struct edge_sink *sink = scanner->sink;
    struct field field;
    bool found = scanner_find_row(scanner, "c%#") && scanner_field(scanner, &field) &&
                 field_is(field, "p") && scanner_field(scanner, &field);
    header->line = sink->line;
    if (!found) {
        return true;
    }
    header->problem = find_problem(field);
    if (!header->problem) {
        return edge_sink_refuse(sink,
                                "the DIMACS or PACE problem '%s' is not known to be a graph; those "
                                "that are include sp, max, min, edge and tw",
                                field_quote(field).text);
    }
    const char *names[] = {"the number of vertices", "the number of edges"};
    uint64_t *counts[] = {&header->vertices.count, &header->edges};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        if (!scanner_field(scanner, &field) || (i == 1 && scanner_peek(scanner) != '\n')) {
            return edge_sink_refuse(sink, "expected 'p kind vertices edges'; mend the line");
        }
        if (!declared_count(sink, field, names[i], counts[i])) {
            return false;
        }
    }
    header->vertices.first = 1;
    if (!declared_check_vertices(sink, header->vertices.count)) {
        return false;
    }
    if (header->problem->mark == 'e' && count_first_edge(scanner) == 4) {
        header->problem = &weighted_edges;
    }
    return true;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    struct header *header = LAYOUT_DATA(struct header, layout);
    if (!scanner_prescan(sample, read_header, header, error)) {
        return false;
    }
    const struct problem *problem = header->problem;
    if (!problem) {
        layout->reader = NULL;
        return (!sample->format_given && !has_problem_line(sample)) ||
               error_set(error, ERROR_INVALID,
                         "%.200s, line %" PRIu64 ": expected the problem line, 'p kind vertices "
                         "edges'; only comments, which begin with c, may come before it",
                         sample->name, header->line);
    }
    if (!declared_set_weighted(sample, problem->values > 0, layout, error)) {
        return false;
    }
    if (problem->note && layout->weighted) {
        workspace_note(sample->space, "%s", problem->note);
    }
    layout->direction = problem->mark == 'a' ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    header->both_ways = problem->mark != 'a' && declared_wants_arcs(sample->space);
    return true;
}

/* `at` is past the line's first field, and ends on its line feed. */
ALWAYS_INLINE bool split_edge(const struct problem *problem, const char **at, struct field *first,
                              struct field *second, struct field *weight)
{
    if (problem->mark &&
        (first->length != 1 || *first->text != problem->mark || !field_next(at, first))) {
        return false;
    }
    if (!field_next(at, second)) {
        return false;
    }
    for (unsigned i = 0; i < problem->values; i++) {
        if (!field_next(at, weight)) {
            return false;
        }
    }
    return **at == '\n' || field_count_rest(at) == 0;
}

/* A mark is no number, so this saves it the slow path of field_next. */
ALWAYS_INLINE bool first_field(const char **at, char mark, struct field *first)
{
    if (mark && **at == mark && (*at)[1] == ' ') {
        *first = (struct field){.text = (*at)++, .length = 1};
        return true;
    }
    return field_first(at, first);
}

static bool parse(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink)
{
    const struct header header = *LAYOUT_DATA(const struct header, layout);
    const struct problem *problem = header.problem;
    struct totals *totals = sink->state;
    const char *end = block->text + block->length;
    uint64_t edges = 0;
    for (const char *at = block->text; at < end; at++, sink->line++) {
        struct field first;
        struct field second;
        struct field third = {0};
        if (sink->line <= header.line || !first_field(&at, problem->mark, &first) ||
            is_comment(first)) {
            at = rawmemchr(at, '\n');
            continue;
        }
        if (UNLIKELY(*first.text == 'n') && first.length == 1 && problem->mark) {
            totals->has_vertex_lines = true;
            at = rawmemchr(at, '\n');
            continue;
        }
        if (UNLIKELY(block->continues) || !split_edge(problem, &at, &first, &second, &third)) {
            return edge_sink_refuse(sink,
                                    "expected '%s', as line %" PRIu64 " calls for; mend the line",
                                    problem->shape, header.line);
        }
        uint64_t source;
        uint64_t target;
        double weight = 1;
        if (!declared_index(sink, first, header.vertices, &source) ||
            !declared_index(sink, second, header.vertices, &target) ||
            (layout->weighted && !edge_sink_read_weight(sink, third, &weight)) ||
            !declared_link(sink, source, target, weight, header.both_ways)) {
            return false;
        }
        edges++;
    }
    totals->edges += edges;
    return true;
}

static bool finish(const struct import_layout *layout, struct edge_sink *sink)
{
    const struct header *header = LAYOUT_DATA(const struct header, layout);
    struct totals *totals = sink->state;
    if (totals->has_vertex_lines) {
        workspace_note(sink->space, "The 'n' lines, which describe vertices, are left out.");
    }
    return declared_check_total(sink, "edges", totals->edges, header->edges, header->line) &&
           declared_add_vertices(sink, header->vertices);
}

const struct import_reader dimacs_reader = {
    .name = "dimacs",
    .aliases = {"pace", "gr"},
    .has_signature = true,
    .state_size = sizeof(struct totals),
    .detect = detect,
    .begin = begin,
    .parse = parse,
    .finish = finish,
};
