/* The AdjacencyGraph format of Ligra and PBBS: the numbers of vertices and edges, the offset of
 * each vertex's list, all the targets, and then any weights. Since the weights come last, the edges
 * of a weighted graph are kept in a scratch file until their weights are read. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

#define PLAIN "AdjacencyGraph"
#define WEIGHTED "WeightedAdjacencyGraph"
#define PENDING_EDGES 8192

struct pending_frame {
    struct spool_header header;
    uint32_t ends[PENDING_EDGES][2];
};

struct ligra {
    bool has_weights;
    struct declared_range vertices;
    uint64_t edges;
    uint64_t asymmetry;
    uint32_t *degrees;
    struct spool spool;
    struct pending_frame pending;
};

static bool detect(const struct import_sample *sample)
{
    struct field first = sample->rows[0].fields[0];
    return field_is(first, PLAIN) || field_is(first, WEIGHTED);
}

static bool begin(const struct import_sample *sample, struct import_layout *layout,
                  struct error *error)
{
    if (!detect(sample)) {
        return error_set(error, ERROR_INVALID,
                         "%.200s, line %" PRIu64 ": expected '" PLAIN "' or '" WEIGHTED
                         "'; add it, or leave out --format",
                         sample->name, MAX(sample->rows[0].line, 1));
    }
    return declared_set_weighted(sample, field_is(sample->rows[0].fields[0], WEIGHTED), layout,
                                 error);
}

static bool read_header(struct ligra *ligra, struct scanner *scanner)
{
    struct edge_sink *sink = scanner->sink;
    const char *names[] = {"the number of vertices", "the number of edges"};
    uint64_t *counts[] = {&ligra->vertices.count, &ligra->edges};
    struct field field;
    ligra->has_weights = scanner_find_row(scanner, "#%") && scanner_field(scanner, &field) &&
                         field_is(field, WEIGHTED);
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        if (!scanner_word(scanner, &field)) {
            return edge_sink_refuse(sink, "the file ends before %s; copy it again", names[i]);
        }
        if (!declared_count(sink, field, names[i], counts[i]) ||
            !declared_check_vertices(sink, ligra->vertices.count)) {
            return false;
        }
    }
    return ligra->vertices.count > 0 || ligra->edges == 0 ||
           edge_sink_refuse(sink, "the header promises edges but no vertices; mend it");
}

static bool cut_short(struct scanner *scanner, const char *things, uint64_t found,
                      uint64_t promised)
{
    return edge_sink_refuse(scanner->sink,
                            "the file ends after %" PRIu64 " %s, but the header promises %" PRIu64
                            "; it seems cut short, so copy it again or mend the header",
                            found, things, promised);
}

static bool read_offsets(struct ligra *ligra, struct scanner *scanner)
{
    uint64_t count = ligra->vertices.count;
    uint64_t before = 0;
    for (uint64_t vertex = 0; vertex <= count; vertex++) {
        struct field offset = {.is_number = true, .number = ligra->edges};
        if (vertex < count && !scanner_word(scanner, &offset)) {
            return cut_short(scanner, "offsets", vertex, count);
        }
        if (!offset.is_number || offset.number < before || offset.number > ligra->edges ||
            offset.number - before > (vertex > 0 ? UINT32_MAX : 0)) {
            return edge_sink_refuse(scanner->sink,
                                    "the offset is out of range: they must rise from 0 to at most "
                                    "%" PRIu64 ", in steps below 2^32; mend it or the header",
                                    ligra->edges);
        }
        if (vertex > 0) {
            ligra->degrees[vertex - 1] = (uint32_t)(offset.number - before);
        }
        before = offset.number;
    }
    return true;
}

static bool add_edge(struct ligra *ligra, struct edge_sink *sink, uint64_t source, uint64_t target,
                     double weight)
{
    ligra->asymmetry += declared_asymmetry(source, target, weight);
    return declared_edge(sink, source, target, weight);
}

static bool defer_edge(struct ligra *ligra, uint64_t edge, uint64_t source, uint64_t target,
                       struct error *error)
{
    struct pending_frame *pending = &ligra->pending;
    size_t slot = edge % PENDING_EDGES;
    pending->ends[slot][0] = (uint32_t)source;
    pending->ends[slot][1] = (uint32_t)target;
    pending->header.size = sizeof *pending;
    return (slot + 1 < PENDING_EDGES && edge + 1 < ligra->edges) ||
           spool_append(&ligra->spool, &pending->header, error);
}

static bool read_targets(struct ligra *ligra, struct scanner *scanner)
{
    struct edge_sink *sink = scanner->sink;
    uint64_t edge = 0;
    for (uint64_t source = 0; source < ligra->vertices.count; source++) {
        for (uint64_t end = edge + ligra->degrees[source]; edge < end; edge++) {
            struct field field;
            uint64_t target;
            if (!scanner_word(scanner, &field)) {
                return cut_short(scanner, "edges", edge, ligra->edges);
            }
            if (!declared_index(sink, field, ligra->vertices, &target) ||
                !(ligra->has_weights ? defer_edge(ligra, edge, source, target, &sink->error)
                                     : add_edge(ligra, sink, source, target, 1))) {
                return false;
            }
        }
    }
    return true;
}

static bool read_weights(struct ligra *ligra, struct scanner *scanner)
{
    struct edge_sink *sink = scanner->sink;
    struct pending_frame *pending = &ligra->pending;
    for (uint64_t edge = 0; edge < ligra->edges; edge++) {
        size_t slot = edge % PENDING_EDGES;
        struct field field;
        double weight = 1;
        if (!scanner_word(scanner, &field)) {
            return cut_short(scanner, "weights", edge, ligra->edges);
        }
        if ((slot == 0 &&
             !spool_next(&ligra->spool, &pending->header, sizeof *pending, &sink->error)) ||
            (sink->weighted && !edge_sink_read_weight(sink, field, &weight)) ||
            !add_edge(ligra, sink, pending->ends[slot][0], pending->ends[slot][1], weight)) {
            return false;
        }
    }
    return true;
}

static bool read_file(void *context, struct scanner *scanner)
{
    struct ligra *ligra = context;
    struct edge_sink *sink = scanner->sink;
    if (!read_header(ligra, scanner)) {
        return false;
    }
    ligra->degrees = workspace_map(
        sink->space, (ligra->vertices.count + 1) * sizeof *ligra->degrees, &sink->error);
    struct field extra;
    return ligra->degrees && read_offsets(ligra, scanner) &&
           (!ligra->has_weights || spool_open(&ligra->spool, sink->space, &sink->error)) &&
           read_targets(ligra, scanner) && (!ligra->has_weights || read_weights(ligra, scanner)) &&
           (!scanner_word(scanner, &extra) ||
            edge_sink_refuse(sink,
                             "the file goes on after all that its header promises; mend the "
                             "header%s",
                             ligra->has_weights ? "" : ", which must be " WEIGHTED " for weights"));
}

static bool read_lines(const struct import_layout *layout, struct lines *lines,
                       struct edge_sink *sink)
{
    (void)layout;
    struct ligra *ligra = sink->state;
    ligra->spool = SPOOL_CLOSED;
    bool ok = scanner_run(lines, sink, read_file, ligra);
    spool_close(&ligra->spool);
    workspace_unmap(sink->space, ligra->degrees);
    return ok;
}

static bool finish(const struct import_layout *layout, struct edge_sink *sink)
{
    (void)layout;
    const struct ligra *ligra = sink->state;
    if (ligra->edges > 0 && ligra->asymmetry == 0 &&
        sink->space->hints->direction == IMPORT_DIRECTION_AUTO) {
        workspace_note(sink->space,
                       "Every edge has its reverse, and the format gives no direction; pass "
                       "--undirected to make one edge of each pair.");
    }
    declared_note_ending(sink);
    return declared_add_vertices(sink, ligra->vertices);
}

const struct import_reader ligra_reader = {
    .name = "ligra",
    .aliases = {"adjacencygraph", "pbbs"},
    .has_signature = true,
    .state_size = sizeof(struct ligra),
    .detect = detect,
    .begin = begin,
    .read = read_lines,
    .finish = finish,
};
