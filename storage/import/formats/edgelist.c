/* Edge lists: lines of "source target" or "source target weight", as SNAP and Graphalytics publish
 * them. This reader gets every input that no other reader detects, and csv_begin may then switch to
 * the CSV or TSV reader. */
#include <strings.h>

#include "storage/import/formats/csv/csv.h"
#include "storage/import/formats/formats.h"

/* Reads SNAP's comments "# Undirected graph: ..." and "# Nodes: 7115 Edges: 103689". */
static void read_snap_comment(const struct import_sample *sample, const char *at,
                              struct import_layout *layout)
{
    struct field words[4];
    size_t count = 0;
    while (count < COUNT_OF(words) && field_next(&at, &words[count])) {
        count++;
    }
    bool of_graph = count == 1 || (count > 1 && (strncasecmp(words[1].text, "graph", 5) == 0 ||
                                                 strncasecmp(words[1].text, "network", 7) == 0));
    if (of_graph && field_is(words[0], "undirected") &&
        sample->space->hints->direction == IMPORT_DIRECTION_AUTO) {
        layout->direction = IMPORT_UNDIRECTED;
        workspace_note(sample->space, "The graph is undirected, as a comment at its top says.");
    }
    if (count == 4 && field_is(words[0], "nodes:") && field_is(words[2], "edges:") &&
        words[3].is_number) {
        LAYOUT_DATA(struct csv_layout, layout)->promised = words[3].number;
    }
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    if (!csv_begin(sample, layout, error)) {
        return false;
    }
    const char *end = sample->start->text + sample->start->length;
    for (const char *at = sample->start->text; at < end; at = (char *)rawmemchr(at, '\n') + 1) {
        struct field first;
        if (!field_next(&at, &first)) {
            continue;
        }
        if (!field_is_comment_mark(*first.text)) {
            break;
        }
        read_snap_comment(sample, first.text + 1, layout);
    }
    return true;
}

/* Whether the fast loop below can parse the block. A tab-separated id may hold a space, and a
 * header may be repeated; csv_parse handles those cases. */
static bool is_plain(const struct import_layout *layout, const struct line_block *block)
{
    const struct csv_layout *csv = LAYOUT_DATA(const struct csv_layout, layout);
    bool guessed_tabs = csv->delimiter == '\t' && layout->numeric_ids;
    return (csv->delimiter == CELLS_BLANKS || guessed_tabs) && csv_is_plain(csv) &&
           !*csv->names[0] && block->first_line >= csv->first_line &&
           !(csv->quotes && memchr(block->text, '"', block->length));
}

static bool parse(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink)
{
    if (!is_plain(layout, block)) {
        return csv_parse(layout, block, sink);
    }
    const char *end = block->text + block->length;
    bool weighted = layout->weighted;
    uint64_t idle = 0;
    for (const char *at = block->text; at < end; at++, sink->line++) {
        struct field source;
        struct field target;
        struct field third;
        const char *line = at;
        if (!field_first(&at, &source)) {
            if (!csv_check_comment(layout, line, sink)) {
                return false;
            }
            idle++;
            continue;
        }
        if (UNLIKELY(block->continues)) {
            return edge_sink_refuse(sink, "the line is far too long for an edge");
        }
        if (!field_next(&at, &target) || (weighted && !field_next(&at, &third)) ||
            (*at != '\n' && field_count_rest(&at) > 0)) {
            line = source.text;
            return csv_refuse_width(layout, field_count_rest(&line), sink);
        }
        if (UNLIKELY(!source.is_number || !target.is_number) &&
            (!csv_check_id(layout, source, false, sink) ||
             !csv_check_id(layout, target, false, sink))) {
            return false;
        }
        double weight = 1;
        if ((weighted && !csv_weight(sink, third, &weight)) ||
            !edge_sink_add_edge(sink, source, target, weight)) {
            return false;
        }
    }
    struct csv_totals *totals = sink->state;
    totals->edges += sink->line - block->first_line - idle;
    return true;
}

const struct import_reader edgelist_reader = {
    .name = "edgelist",
    .tabular = true,
    .state_size = sizeof(struct csv_totals),
    .begin = begin,
    .whole_records = csv_whole_records,
    .parse = parse,
    .finish = csv_finish,
};
