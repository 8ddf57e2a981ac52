/* KONECT's "out.*" files: a banner such as "% sym posweighted", perhaps "% edges rows columns", and
 * then "source target [weight [time]]". Vertices count from 1, on each side of a bipartite graph.
 */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/formats.h"
#include "storage/import/parse/parsing.h"

struct konect {
    bool bipartite;
    bool both_ways;
    bool weights_required;
    unsigned weight_column; /* from 1, or 0 */
    struct declared_range sides[2];
    uint64_t shift; /* added to the second side's indices */
    uint64_t banner_line;
    uint64_t counts_line; /* or 0 */
    uint64_t edges;
};

struct totals {
    _Atomic uint64_t edges;
};

/* Reads the first three words of the % comment at `*at`, and moves to the next line. Returns how
 * many words the comment has. */
static size_t read_comment(const char **at, const struct line_block *block, struct field words[3])
{
    size_t count = 0;
    memset(words, 0, 3 * sizeof *words);
    if (*at == block->text + block->length || **at != '%') {
        return 0;
    }
    for (++*at; count < 3 && field_next(at, &words[count]);) {
        count++;
    }
    count += field_count_rest(at);
    ++*at;
    return count;
}

/* Skips the blank lines at the top, and sets `*line` to the number of the line that follows. */
static const char *find_top(const struct line_block *block, uint64_t *line)
{
    const char *at = block->text;
    for (*line = 1; at < block->text + block->length && field_ends_at(at); at++) {
        *line += *at == '\n';
    }
    return at;
}

static bool has_banner(const struct import_sample *sample)
{
    uint64_t line;
    const char *at = find_top(sample->start, &line);
    struct field words[3];
    return read_comment(&at, sample->start, words) > 0 &&
           (field_is(words[0], "sym") || field_is(words[0], "asym") || field_is(words[0], "bip"));
}

static bool detect(const struct import_sample *sample)
{
    const struct import_layout *first = sample->space->first_part;
    return has_banner(sample) || (first && first->reader == &konect_reader);
}

static bool choose_weights(const struct import_sample *sample, struct field kind,
                           struct konect *konect, struct error *error)
{
    struct workspace *space = sample->space;
    const char *hint = space->hints->weight_column;
    unsigned columns = 0;
    for (size_t i = 0; i < sample->row_count; i++) {
        columns = MAX(columns, sample->rows[i].columns);
    }
    bool multiple = field_is(kind, "positive") || field_is(kind, "multiunweighted");
    bool weightless = field_is(kind, "unweighted");
    if (hint) {
        bool numbered = strcmp(hint, "3") == 0 || strcmp(hint, "4") == 0;
        konect->weight_column = numbered ? (unsigned)(*hint - '0') : 0;
        konect->weights_required = numbered;
        return numbered || declared_wants_no_weights(space) ||
               error_set(error, ERROR_INVALID,
                         "%.200s is a KONECT file, so --weight-column can be 3, 4 or none",
                         sample->name);
    }
    if (field_is(kind, "dynamic")) {
        return error_set(error, ERROR_INVALID,
                         "%.200s: this network is dynamic, and -1 in column 3 removes an "
                         "edge; pass --weight-column none to keep every edge that ever was",
                         sample->name);
    }
    konect->weight_column = columns >= 3 && !weightless ? 3 : 0;
    konect->weights_required = konect->weight_column && !multiple;
    if (multiple && space->hints->duplicates != IMPORT_SUM) {
        workspace_note(space, "The banner allows repeated edges; to weigh each by how often it "
                              "occurs, pass --duplicates sum.");
    }
    if (weightless && columns >= 3) {
        workspace_note(space, "The banner says unweighted, so column 3 was left out.");
    }
    if (columns >= 4) {
        workspace_note(space, "The times in column 4 were left out.");
    }
    return true;
}

/* Without a line of counts, only the edges tell how large the first side is. */
static bool measure_first_side(void *context, struct lines *lines, struct edge_sink *sink)
{
    struct konect *konect = context;
    struct line_block *block = workspace_map(sink->space, sizeof *block, &sink->error);
    bool ok = block != NULL;
    while (ok && (ok = lines_read(lines, block, &sink->error)) && block->length > 0) {
        for (const char *at = block->text; at < block->text + block->length; at++) {
            struct field source;
            if (field_first(&at, &source) && source.is_number && source.number <= VERTEX_LIMIT) {
                konect->shift = MAX(konect->shift, source.number);
            }
            at = rawmemchr(at, '\n');
        }
    }
    workspace_unmap(sink->space, block);
    return ok;
}

static bool read_counts(const struct import_sample *sample, const char *at, struct konect *konect,
                        struct error *error)
{
    struct field counts[3];
    konect->sides[0] = konect->sides[1] = (struct declared_range){0, UINT64_MAX};
    if (read_comment(&at, sample->start, counts) == 3 && counts[0].is_number &&
        counts[1].is_number && counts[2].is_number) {
        uint64_t most = MAX(counts[1].number, counts[2].number);
        if (most > VERTEX_LIMIT) {
            return error_set(error, ERROR_INVALID,
                             "%.200s, line %" PRIu64 ": a graph cannot have %" PRIu64
                             " vertices; mend the counts",
                             sample->name, konect->banner_line + 1, most);
        }
        konect->counts_line = konect->banner_line + 1;
        konect->edges = counts[0].number;
        konect->shift = konect->bipartite ? counts[1].number : 0;
        for (int side = 0; side < 2; side++) {
            konect->sides[side] =
                (struct declared_range){1, konect->bipartite ? counts[1 + side].number : most};
        }
    } else if (konect->bipartite) {
        if (!parsing_prescan(sample, measure_first_side, konect, error)) {
            return false;
        }
        konect->sides[0] = (struct declared_range){1, konect->shift};
        konect->sides[1] = (struct declared_range){1, VERTEX_LIMIT};
    }
    return true;
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    struct konect *konect = LAYOUT_DATA(struct konect, layout);
    const struct import_layout *first = sample->space->first_part;
    if (!has_banner(sample) && first && first->reader == &konect_reader) {
        *layout = *first;
        konect->counts_line = 0;
        return true;
    }
    const char *at = find_top(sample->start, &konect->banner_line);
    struct field banner[3];
    if (!has_banner(sample) || read_comment(&at, sample->start, banner) == 0) {
        return error_set(error, ERROR_INVALID,
                         "%.200s, line 1: expected KONECT's banner, such as '%% sym unweighted'; "
                         "add it, or pass --format edgelist",
                         sample->name);
    }
    konect->bipartite = field_is(banner[0], "bip");
    layout->direction = field_is(banner[0], "asym") ? IMPORT_DIRECTED : IMPORT_UNDIRECTED;
    konect->both_ways = field_is(banner[0], "sym") && declared_wants_arcs(sample->space);
    if (!declared_check_end_columns(sample, error) ||
        !choose_weights(sample, banner[1], konect, error) ||
        !read_counts(sample, at, konect, error)) {
        return false;
    }
    layout->weighted = konect->weight_column > 0;
    if (konect->bipartite) {
        workspace_note(sample->space,
                       "The graph is bipartite: i in column 1 is vertex i, and j in column 2 is "
                       "vertex %" PRIu64 " + j.",
                       konect->shift);
    }
    return true;
}

static bool parse_edge(const struct konect *konect, struct field source, const char **at,
                       struct edge_sink *sink)
{
    struct field target;
    uint64_t ends[2];
    double weight = 1;
    if (!field_next(at, &target)) {
        return edge_sink_refuse(sink,
                                "expected 'source target [weight [time]]' but found 1 column; "
                                "mend the line");
    }
    unsigned columns = 2;
    for (struct field field; field_next(at, &field);) {
        if (++columns == konect->weight_column && !edge_sink_read_weight(sink, field, &weight)) {
            return false;
        }
    }
    if (konect->weights_required && columns < konect->weight_column) {
        return edge_sink_refuse(sink,
                                "the weight is missing; add it, or pass --weight-column none");
    }
    if (columns > 4) {
        return edge_sink_refuse(
            sink,
            "expected 'source target [weight [time]]' but found %u columns; mend "
            "the line",
            columns);
    }
    return declared_index(sink, source, konect->sides[0], &ends[0]) &&
           declared_index(sink, target, konect->sides[1], &ends[1]) &&
           declared_link(sink, ends[0], konect->shift + ends[1], weight, konect->both_ways);
}

static bool parse(const struct import_layout *layout, struct line_block *block,
                  struct edge_sink *sink)
{
    const struct konect *konect = LAYOUT_DATA(const struct konect, layout);
    const char *end = block->text + block->length;
    uint64_t edges = 0;
    for (const char *at = block->text; at < end; at++, sink->line++) {
        struct field source;
        if (!field_first(&at, &source)) {
            continue;
        }
        if (block->continues) {
            return edge_sink_refuse(sink, "the line is far too long for an edge");
        }
        if (!parse_edge(konect, source, &at, sink)) {
            return false;
        }
        edges++;
    }
    struct totals *totals = sink->state;
    totals->edges += edges;
    return true;
}

static bool finish(const struct import_layout *layout, struct edge_sink *sink)
{
    const struct konect *konect = LAYOUT_DATA(const struct konect, layout);
    struct totals *totals = sink->state;
    struct declared_range all = {1, konect->shift + konect->sides[1].count};
    bool goes_on = sink->more_parts && totals->edges < konect->edges;
    if (!konect->counts_line) {
        return edge_sink_count_part(sink, totals->edges, 0);
    }
    return (goes_on || declared_check_total(sink, "edges", totals->edges, konect->edges,
                                            konect->counts_line)) &&
           edge_sink_count_part(sink, totals->edges, konect->edges) &&
           declared_check_vertices(sink, all.count) && declared_add_vertices(sink, all);
}

const struct import_reader konect_reader = {
    .name = "konect",
    .state_size = sizeof(struct totals),
    .detect = detect,
    .begin = begin,
    .parse = parse,
    .finish = finish,
};
