/* The AdjacencyGraph of Ligra and PBBS: the numbers of vertices and edges, where each vertex's list
 * begins, all the targets, and then any weights. The weights come so late that the edges wait for
 * them in a scratch file. */
#include <inttypes.h>

#include "storage/import/formats/common/declared.h"
#include "storage/import/formats/common/scanner.h"
#include "storage/import/formats/formats.h"

#define PLAIN "AdjacencyGraph"
#define WEIGHTED "WeightedAdjacencyGraph"
#define WAITING_EDGES 8192

struct waiting {
    struct spool_header header;
    uint32_t ends[WAITING_EDGES][2];
};

struct ligra {
    bool has_weights;
    struct declared_range vertices;
    uint64_t edges;
    uint64_t imbalance;
    uint32_t *degrees;
    struct spool spool;
    struct waiting waiting;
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
    struct intake *intake = scanner->intake;
    const char *names[] = {"the number of vertices", "the number of edges"};
    uint64_t *counts[] = {&ligra->vertices.count, &ligra->edges};
    struct field field;
    ligra->has_weights = scanner_find_row(scanner, "#%") && scanner_field(scanner, &field) &&
                         field_is(field, WEIGHTED);
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        if (!scanner_word(scanner, &field)) {
            return intake_refuse(intake, "the file ends before %s; copy it again", names[i]);
        }
        if (!declared_count(intake, field, names[i], counts[i]) ||
            !declared_check_vertices(intake, ligra->vertices.count)) {
            return false;
        }
    }
    return ligra->vertices.count > 0 || ligra->edges == 0 ||
           intake_refuse(intake, "the header promises edges but no vertices; mend it");
}

static bool cut_short(struct scanner *scanner, const char *things, uint64_t found,
                      uint64_t promised)
{
    return intake_refuse(scanner->intake,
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
            return intake_refuse(scanner->intake,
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

static bool add_edge(struct ligra *ligra, struct intake *intake, uint64_t source, uint64_t target,
                     double weight)
{
    ligra->imbalance += declared_imbalance(source, target, weight);
    return declared_edge(intake, source, target, weight);
}

static bool put_aside(struct ligra *ligra, uint64_t edge, uint64_t source, uint64_t target,
                      struct error *error)
{
    struct waiting *waiting = &ligra->waiting;
    size_t slot = edge % WAITING_EDGES;
    waiting->ends[slot][0] = (uint32_t)source;
    waiting->ends[slot][1] = (uint32_t)target;
    waiting->header.size = sizeof *waiting;
    return (slot + 1 < WAITING_EDGES && edge + 1 < ligra->edges) ||
           spool_append(&ligra->spool, &waiting->header, error);
}

static bool read_targets(struct ligra *ligra, struct scanner *scanner)
{
    struct intake *intake = scanner->intake;
    uint64_t edge = 0;
    for (uint64_t source = 0; source < ligra->vertices.count; source++) {
        for (uint64_t end = edge + ligra->degrees[source]; edge < end; edge++) {
            struct field field;
            uint64_t target;
            if (!scanner_word(scanner, &field)) {
                return cut_short(scanner, "edges", edge, ligra->edges);
            }
            if (!declared_index(intake, field, ligra->vertices, &target) ||
                !(ligra->has_weights ? put_aside(ligra, edge, source, target, &intake->error)
                                     : add_edge(ligra, intake, source, target, 1))) {
                return false;
            }
        }
    }
    return true;
}

static bool read_weights(struct ligra *ligra, struct scanner *scanner)
{
    struct intake *intake = scanner->intake;
    struct waiting *waiting = &ligra->waiting;
    for (uint64_t edge = 0; edge < ligra->edges; edge++) {
        size_t slot = edge % WAITING_EDGES;
        struct field field;
        double weight = 1;
        if (!scanner_word(scanner, &field)) {
            return cut_short(scanner, "weights", edge, ligra->edges);
        }
        if ((slot == 0 &&
             !spool_next(&ligra->spool, &waiting->header, sizeof *waiting, &intake->error)) ||
            (intake->weighted && !intake_weight(intake, field, &weight)) ||
            !add_edge(ligra, intake, waiting->ends[slot][0], waiting->ends[slot][1], weight)) {
            return false;
        }
    }
    return true;
}

static bool read_file(void *context, struct scanner *scanner)
{
    struct ligra *ligra = context;
    struct intake *intake = scanner->intake;
    if (!read_header(ligra, scanner)) {
        return false;
    }
    ligra->degrees = workspace_map(
        intake->space, (ligra->vertices.count + 1) * sizeof *ligra->degrees, &intake->error);
    struct field extra;
    return ligra->degrees && read_offsets(ligra, scanner) &&
           (!ligra->has_weights || spool_open(&ligra->spool, intake->space, &intake->error)) &&
           read_targets(ligra, scanner) && (!ligra->has_weights || read_weights(ligra, scanner)) &&
           (!scanner_word(scanner, &extra) ||
            intake_refuse(intake,
                          "the file goes on after all that its header promises; mend the "
                          "header%s",
                          ligra->has_weights ? "" : ", which must be " WEIGHTED " for weights"));
}

static bool read_lines(const struct import_layout *layout, struct lines *lines,
                       struct intake *intake)
{
    (void)layout;
    struct ligra *ligra = intake->state;
    ligra->spool = SPOOL_CLOSED;
    bool ok = scanner_run(lines, intake, read_file, ligra);
    spool_close(&ligra->spool);
    workspace_unmap(intake->space, ligra->degrees);
    return ok;
}

static bool finish(const struct import_layout *layout, struct intake *intake)
{
    (void)layout;
    const struct ligra *ligra = intake->state;
    if (ligra->edges > 0 && ligra->imbalance == 0 &&
        intake->space->hints->direction == IMPORT_DIRECTION_AUTO) {
        workspace_note(intake->space,
                       "Every edge has its reverse, and the format gives no direction; pass "
                       "--undirected to make one edge of each pair.");
    }
    declared_note_ending(intake);
    return declared_add_vertices(intake, ligra->vertices);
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
