/* Lines of "source target" or "source target weight", as SNAP, Graphalytics and KONECT publish. */
#include <inttypes.h>

#include "storage/import/foreign.h"

#define ADJACENCY_HINT                                                                             \
    "if each line is a vertex and then its neighbours (not so in METIS), pass --format adjacency"

/* KONECT's first line, such as "% sym unweighted", changes what the edges mean. */
static bool read_konect_banner(const struct import_sample *sample, struct import_layout *layout,
                               struct error *error)
{
    const char *cursor = sample->start->text;
    struct field mark;
    struct field kind;
    if (sample->start->length == 0 || !field_next(&cursor, &mark) || !field_is(mark, "%") ||
        !field_next(&cursor, &kind)) {
        return true;
    }
    if (field_is(kind, "sym")) {
        layout->direction = IMPORT_UNDIRECTED;
    }
    return !field_is(kind, "bip") || sample->format_given ||
           foreign_refuse(sample, 1, "this is a bipartite KONECT graph, whose two sides reuse ids",
                          "give each side its own ids, then pass --format edgelist", error);
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    if (!read_konect_banner(sample, layout, error) ||
        (!sample->format_given &&
         !foreign_check_table(sample, 2, ", or pass --format edgelist if these are ids", error))) {
        return false;
    }
    if (sample->row_count == 0) {
        return true;
    }
    layout->columns = sample->rows[0].columns;
    layout->model_line = sample->rows[0].line;
    layout->weighted = layout->columns == 3;
    return layout->columns == 2 || layout->columns == 3 ||
           error_set(error, ERROR_INVALID,
                     "%.200s, line %" PRIu64 ": expected 'source target [weight]' but found %u "
                     "column%s; " ADJACENCY_HINT,
                     sample->name, layout->model_line, layout->columns,
                     layout->columns == 1 ? "" : "s");
}

static bool refuse_columns(const struct import_layout *layout, const char *line,
                           struct intake *intake)
{
    unsigned columns = field_count_rest(&line);
    return intake_refuse(
        intake, "found %u column%s, but line %" PRIu64 " has %u; mend the line, or " ADJACENCY_HINT,
        columns, columns == 1 ? "" : "s", layout->model_line, layout->columns);
}

static bool parse(const struct import_layout *layout, const struct line_block *block,
                  struct intake *intake)
{
    const char *end = block->text + block->length;
    bool weighted = layout->weighted;
    for (const char *at = block->text; at < end; at++, intake->line++) {
        struct field source;
        struct field target;
        struct field third;
        if (!field_first(&at, &source)) {
            continue;
        }
        if (UNLIKELY(block->continues)) {
            return intake_refuse(intake, "the line is far too long for an edge");
        }
        if (!field_next(&at, &target) || (weighted && !field_next(&at, &third)) ||
            (*at != '\n' && field_count_rest(&at) > 0)) {
            return refuse_columns(layout, source.text, intake);
        }
        double weight = 1;
        if ((weighted && !intake_weight(intake, third, &weight)) ||
            !intake_edge(intake, source, target, weight)) {
            return false;
        }
    }
    return true;
}

const struct import_reader edgelist_reader = {.name = "edgelist", .begin = begin, .parse = parse};
