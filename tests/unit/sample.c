#include "tests/unit/sample.h"

#include <stdlib.h>

#include "storage/graph/writer.h"

uint32_t sample_below(uint64_t *seed, uint64_t bound)
{
    return (uint32_t)(util_random(seed) % bound);
}

int sample_compare_arcs(const void *left, const void *right)
{
    const struct sample_arc *a = left;
    const struct sample_arc *b = right;
    uint64_t first = (uint64_t)a->from << 32 | a->to;
    uint64_t second = (uint64_t)b->from << 32 | b->to;
    return first != second ? (first > second) - (first < second)
                           : (a->weight > b->weight) - (a->weight < b->weight);
}

double sample_draw_weight(uint64_t *seed, enum weight_type type)
{
    switch (type) {
    case WEIGHT_NONE:
        return 1;
    case WEIGHT_F32:
        return sample_below(seed, 4096) / 64.0;
    case WEIGHT_F64:
        return sample_below(seed, 1000000) / 977.0;
    default:
        /* One weight in sixteen is 0, which makes ties and cycles of length 0. */
        return sample_below(seed, 16) ? sample_below(seed, 1ULL << 8 * facts_weight_size(type)) : 0;
    }
}

static struct sample_arc draw_arc(uint64_t *seed, enum sample_shape shape, uint32_t vertices)
{
    struct sample_arc arc = {sample_below(seed, vertices), sample_below(seed, vertices), 1};
    if (shape == SAMPLE_ROAD) {
        arc.to = (arc.from + vertices * 8 - 8 + sample_below(seed, 17)) % vertices;
    } else if (shape == SAMPLE_SKEWED) {
        uint32_t *end = sample_below(seed, 2) ? &arc.from : &arc.to;
        *end >>= sample_below(seed, 24);
    }
    return arc;
}

static void draw_arcs(struct sample *sample, uint64_t *seed, enum sample_shape shape)
{
    size_t edges = (size_t)sample->vertices * (1 + sample_below(seed, 12)) / 2;
    struct sample_arc *arcs = sample->arcs = calloc(2 * edges + 1, sizeof *arcs);
    ck_assert_ptr_nonnull(arcs);
    size_t count = 0;
    for (size_t i = 0; i < edges; i++) {
        struct sample_arc arc = draw_arc(seed, shape, sample->vertices);
        arc.weight = sample_draw_weight(seed, sample->weight_type);
        arcs[count++] = arc;
        if (!sample->directed) {
            arcs[count++] = (struct sample_arc){arc.to, arc.from, arc.weight};
        }
    }
    qsort(arcs, count, sizeof *arcs, sample_compare_arcs);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || arcs[i].from != arcs[i - 1].from || arcs[i].to != arcs[i - 1].to) {
            arcs[sample->arc_count++] = arcs[i];
        }
    }
}

struct sample_arc *sample_side(const struct sample *sample, enum side side)
{
    struct sample_arc *arcs = calloc(sample->arc_count + 1, sizeof *arcs);
    ck_assert_ptr_nonnull(arcs);
    for (size_t i = 0; i < sample->arc_count; i++) {
        vertex_t ends[] = {sample->number_of[sample->arcs[i].from],
                           sample->number_of[sample->arcs[i].to]};
        arcs[i] = (struct sample_arc){ends[side], ends[!side], sample->arcs[i].weight};
    }
    qsort(arcs, sample->arc_count, sizeof *arcs, sample_compare_arcs);
    return arcs;
}

static bool write_side(const struct sample *sample, struct writer *writer, enum side side,
                       struct error *error)
{
    struct sample_arc *arcs = sample_side(sample, side);
    bool ok = true;
    for (size_t i = 0; ok && i < sample->arc_count; i++) {
        union {
            uint32_t whole; /* its first bytes are the narrower types */
            float narrow;
            double wide;
        } weight = {.wide = arcs[i].weight};
        if (sample->weight_type == WEIGHT_F32) {
            weight.narrow = (float)arcs[i].weight;
        } else if (sample->weight_type != WEIGHT_F64) {
            weight.whole = (uint32_t)arcs[i].weight;
        }
        ok = writer_add_edges(writer, side, &arcs[i].from, &arcs[i].to, &weight, 1, error);
    }
    free(arcs);
    return ok;
}

static void store(const struct sample *sample, const struct writer_options *options,
                  const char *folder)
{
    struct error error;
    struct graph_facts facts;
    struct writer *writer = writer_open(folder, options, &error);
    vertex_t *order = calloc(sample->vertices, sizeof *order);
    bool ok = writer && order;
    for (uint32_t id_index = 0; ok && id_index < sample->vertices; id_index++) {
        order[id_index] = sample->number_of[id_index];
        ok = writer_add_number(writer, sample->id_of[id_index], &error);
    }
    ok = ok && writer_set_order(writer, order, &error) &&
         write_side(sample, writer, SIDE_OUT, &error) &&
         (!sample->directed || write_side(sample, writer, SIDE_IN, &error)) &&
         writer_commit(writer, &facts, &error);
    writer_close(writer);
    free(order);
    ck_assert_msg(ok, "%s", error.message);
}

void sample_create_as(struct sample *sample, uint64_t *seed, enum sample_shape shape,
                      uint32_t vertices, bool compact, struct budget *budget)
{
    *sample = (struct sample){.vertices = vertices, .directed = sample_below(seed, 2)};
    sample->weight_type = (enum weight_type)sample_below(seed, WEIGHT_F64 + 1);
    draw_arcs(sample, seed, shape);

    sample->number_of = calloc(vertices, sizeof *sample->number_of);
    sample->id_of = calloc(vertices, sizeof *sample->id_of);
    ck_assert(sample->number_of && sample->id_of);
    bool shuffled = sample_below(seed, 2);
    for (uint32_t id_index = 0; id_index < vertices; id_index++) {
        uint32_t other = shuffled ? sample_below(seed, id_index + 1) : id_index;
        sample->number_of[id_index] = sample->number_of[other];
        sample->number_of[other] = id_index;
        sample->id_of[id_index] = 3 * id_index + 1;
    }

    /* The vertex order is only a hint, so a wrong one must not change a result. */
    struct writer_options options = {
        .vertices = vertices,
        .directed = sample->directed,
        .order = (enum vertex_order)(sample_below(seed, 4) % (ORDER_ID + 1)),
        .compact = compact,
        .max_id = 3ULL * vertices,
        .weight_type = sample->weight_type,
    };
    options.partition_pages = 4 + sample_below(seed, 60);
    const char *folder = unit_folder();
    store(sample, &options, folder);
    struct error error;
    sample->graph = graph_open(folder, budget, &error);
    ck_assert_msg(sample->graph, "%s", error.message);
}

void sample_create(struct sample *sample, uint64_t *seed, enum sample_shape shape,
                   uint32_t vertices, struct budget *budget)
{
    sample_create_as(sample, seed, shape, vertices, false, budget);
}

void sample_free(struct sample *sample)
{
    free(sample->id_of);
    graph_release(sample->graph);
    free(sample->arcs);
    free(sample->number_of);
}
