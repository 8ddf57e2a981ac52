#include "tests/unit/revise.h"

#include <stdio.h>
#include <stdlib.h>

#include "storage/graph/lists.h"
#include "storage/update/update.h"

/* These arcs have ids for ends, and an undirected arc has its greater end first. */
struct change_set {
    struct sample_arc *arcs;
    size_t count;
    char path[PATH_MAX];
    struct import_input input;
};

static struct sample_arc by_ids(const struct sample *sample, struct sample_arc arc)
{
    return (struct sample_arc){sample->id_of[arc.from], sample->id_of[arc.to], arc.weight};
}

static struct sample_arc turned(struct sample_arc arc)
{
    return (struct sample_arc){arc.to, arc.from, arc.weight};
}

static uint32_t id_limit(const struct sample *sample)
{
    return sample->id_of[sample->vertices - 1] + 40;
}

/* Draws existing edges, pairs of existing vertices and pairs of any ids. At times it draws very
 * many at one vertex. */
static void draw_changes(const struct sample *sample, uint64_t *seed, struct change_set *set)
{
    bool crowding = sample_below(seed, 4) == 0;
    set->count = sample_below(seed, crowding ? 14000 : 2U << sample_below(seed, 11));
    set->arcs = calloc(set->count + 1, sizeof *set->arcs);
    snprintf(set->path, sizeof set->path, "%s/changes", unit_folder());
    set->input = (struct import_input){.path = set->path, .name = "changes"};
    FILE *file = fopen(set->path, "w");
    ck_assert(set->arcs && file);
    uint32_t crowded =
        sample_below(seed, 2) ? sample->id_of[0] : sample_below(seed, id_limit(sample));
    enum weight_type type = sample_below(seed, 4) ? sample->weight_type : WEIGHT_F64;
    for (size_t i = 0; i < set->count; i++) {
        struct sample_arc arc = {sample_below(seed, sample->vertices),
                                 sample_below(seed, sample->vertices), 0};
        uint32_t way = sample_below(seed, 3);
        arc = by_ids(sample, way == 0 && sample->arc_count > 0
                                 ? sample->arcs[sample_below(seed, sample->arc_count)]
                                 : arc);
        arc.to = way == 1 || crowding ? sample_below(seed, id_limit(sample)) : arc.to;
        arc.from = crowding ? crowded : arc.from;
        arc = crowding || sample_below(seed, 2) ? arc : turned(arc);
        arc.weight = sample_draw_weight(seed, sample->weight_type ? type : WEIGHT_NONE);
        fprintf(file, sample->weight_type ? "%u %u %.17g\n" : "%u %u\n", arc.from, arc.to,
                arc.weight);
        set->arcs[i] = !sample->directed && arc.from < arc.to ? turned(arc) : arc;
    }
    ck_assert_int_eq(fclose(file), 0);
    qsort(set->arcs, set->count, sizeof *set->arcs, sample_compare_arcs);
}

static int compare_ends(const void *left, const void *right)
{
    const struct sample_arc *a = left;
    const struct sample_arc *b = right;
    return sample_compare_arcs(&(struct sample_arc){a->from, a->to, 0},
                               &(struct sample_arc){b->from, b->to, 0});
}

static bool names(const struct change_set *set, struct sample_arc arc)
{
    return bsearch(&arc, set->arcs, set->count, sizeof arc, compare_ends);
}

/* Returns an array that gives each id's id index plus one. */
static uint32_t *merge_ids(const struct sample *sample, const struct change_set *additions,
                           struct sample *next)
{
    uint32_t *id_index_of = calloc(id_limit(sample), sizeof *id_index_of);
    next->id_of = calloc(id_limit(sample), sizeof *next->id_of);
    ck_assert(id_index_of && next->id_of);
    for (uint32_t id_index = 0; id_index < sample->vertices; id_index++) {
        id_index_of[sample->id_of[id_index]] = 1;
    }
    for (size_t i = 0; i < additions->count; i++) {
        id_index_of[additions->arcs[i].from] = id_index_of[additions->arcs[i].to] = 1;
    }
    for (uint32_t id = 0; id < id_limit(sample); id++) {
        if (id_index_of[id]) {
            next->id_of[next->vertices] = id;
            id_index_of[id] = ++next->vertices;
        }
    }
    return id_index_of;
}

static void keep(struct sample *next, const uint32_t *id_index_of, struct sample_arc arc,
                 struct graph_facts *facts)
{
    arc = (struct sample_arc){id_index_of[arc.from] - 1, id_index_of[arc.to] - 1, arc.weight};
    next->arcs[next->arc_count++] = arc;
    if (!next->directed && arc.from != arc.to) {
        next->arcs[next->arc_count++] = turned(arc);
    }
    facts->edges++;
    facts->self_loops += arc.from == arc.to;
}

static struct update_report apply_plainly(const struct sample *sample,
                                          const struct change_set *removals,
                                          const struct change_set *additions, struct sample *next)
{
    struct update_report report = {0};
    uint32_t *id_index_of = merge_ids(sample, additions, next);
    next->arcs = calloc(sample->arc_count + 2 * additions->count + 1, sizeof *next->arcs);
    ck_assert_ptr_nonnull(next->arcs);
    for (size_t i = 0; i < sample->arc_count; i++) {
        struct sample_arc arc = by_ids(sample, sample->arcs[i]);
        if (!sample->directed && arc.from < arc.to) {
            continue;
        }
        if (names(removals, arc)) {
            report.removed++;
        } else if (names(additions, arc)) {
            report.replaced++;
        } else {
            keep(next, id_index_of, arc, &report.facts);
        }
    }
    for (size_t i = 0; i < additions->count; i++) {
        if (i == 0 || compare_ends(&additions->arcs[i - 1], &additions->arcs[i]) != 0) {
            keep(next, id_index_of, additions->arcs[i], &report.facts);
            report.added++;
        }
    }
    qsort(next->arcs, next->arc_count, sizeof *next->arcs, sample_compare_arcs);
    free(id_index_of);
    report.added -= report.replaced;
    report.absent = removals->count - report.removed;
    report.new_vertices = next->vertices - sample->vertices;
    return report;
}

static void check_ids(struct sample *sample)
{
    const struct ids *ids = graph_ids(sample->graph);
    struct error error;
    struct text text = {0};
    id_index_t *id_indexes = calloc(sample->vertices, sizeof *id_indexes);
    size_t *ends = calloc(sample->vertices + 1, sizeof *ends);
    sample->number_of = calloc(sample->vertices, sizeof *sample->number_of);
    ck_assert(id_indexes && ends && sample->number_of && ids_count(ids) == sample->vertices);
    ck_assert_msg(ids_read_vertices(ids, 0, sample->vertices, sample->number_of, &error) &&
                      ids_read_id_indexes(ids, 0, sample->vertices, id_indexes, &error) &&
                      ids_read_names(ids, 0, sample->vertices, &text, ends + 1, &error),
                  "%s", error.message);
    for (uint32_t id_index = 0; id_index < sample->vertices; id_index++) {
        char id[16];
        size_t length = (size_t)snprintf(id, sizeof id, "%u", sample->id_of[id_index]);
        if (id_indexes[sample->number_of[id_index]] != id_index ||
            ends[id_index + 1] - ends[id_index] != length ||
            memcmp(text.data + ends[id_index], id, length) != 0) {
            ck_abort_msg("the id %s is wrong", id);
        }
    }
    text_free(&text);
    free(id_indexes);
    free(ends);
}

/* Checks one side's lists through lists_read, which export uses. */
static void check_side(const struct sample *sample, enum side side)
{
    const struct graph_facts *facts = graph_facts(sample->graph);
    struct sample_arc *arcs = sample_side(sample, side);
    struct error error;
    struct lists *lists = lists_open(sample->graph, side, cpu_simd_level(), &error);
    const struct edges *edges = NULL;
    uint64_t entry = 0;
    uint64_t first = 0;
    uint32_t list = 0;
    for (const struct sample_arc *arc = arcs; arc < arcs + sample->arc_count; arc++) {
        if (facts->compact && !facts->directed && arc->to > arc->from) {
            continue;
        }
        if (!edges || entry == first + edges->start[edges->lists]) {
            edges = lists_read(lists, entry, &first, &error);
            ck_assert_msg(edges, "%s", error.message);
            list = 0;
        }
        uint64_t place = entry++ - first;
        while (edges->start[list + 1] <= place) {
            list++;
        }
        if (edges->owner[list] != arc->from || edges->neighbor[place] != arc->to ||
            (facts->weight_type && edges->weight.real[place] != arc->weight) ||
            arc->weight < facts->min_weight || arc->weight > facts->max_weight ||
            edges->length[list] > facts->max_degree) {
            ck_abort_msg("the entry %u -> %u is wrong", arc->from, arc->to);
        }
    }
    ck_assert_uint_eq(entry, facts->stored_entries);
    lists_close(lists);
    free(arcs);
}

static struct graph *run_update(struct update_options *options, bool compacting,
                                struct update_report *report, struct budget *budget)
{
    struct error error;
    options->import.folder = unit_folder();
    bool ok = (compacting ? update_compact : update_run)(options, &(struct import_control){0},
                                                         report, &error);
    struct graph *graph = ok ? graph_open(options->import.folder, budget, &error) : NULL;
    ck_assert_msg(graph, "%s", error.message);
    return graph;
}

void revise_sample(const struct sample *sample, struct sample *next, uint64_t *seed,
                   struct budget *budget)
{
    *next = (struct sample){.directed = sample->directed, .weight_type = sample->weight_type};
    struct change_set removals;
    struct change_set additions;
    draw_changes(sample, seed, &removals);
    draw_changes(sample, seed, &additions);
    struct update_report right = apply_plainly(sample, &removals, &additions, next);
    free(removals.arcs);
    free(additions.arcs);

    uint32_t way = sample_below(seed, 8);
    struct update_options options = {
        sample->graph,
        {.parts = &removals.input, 1},
        {.parts = &additions.input, 1},
        {.hints = {.format = "edgelist", .header = IMPORT_HEADER_ABSENT}, .memory = 32 * MIB},
        .max_overlay = way == 0 ? 0 : GIB,
    };
    struct update_report report;
    next->graph = run_update(&options, false, &report, budget);
    ck_assert_uint_eq(report.added, right.added);
    ck_assert_uint_eq(report.replaced, right.replaced);
    ck_assert_uint_eq(report.removed, right.removed);
    ck_assert_uint_eq(report.absent, right.absent);
    ck_assert_uint_eq(report.new_vertices, right.new_vertices);
    if (way == 1) {
        struct graph *with_overlay = next->graph;
        options.graph = with_overlay;
        next->graph = run_update(&options, true, &report, budget);
        ck_assert_str_eq(report.facts.base, "");
        graph_release(with_overlay);
    }
    const struct graph_facts *facts = graph_facts(next->graph);
    ck_assert_uint_eq(facts->version, graph_facts(sample->graph)->version + 1);
    ck_assert_uint_eq(facts->edges, right.facts.edges);
    ck_assert_uint_eq(facts->self_loops, right.facts.self_loops);
    ck_assert_uint_eq(facts->entries, next->arc_count);
    check_ids(next);
    for (enum side side = SIDE_OUT; side <= facts_last_side(facts); side++) {
        check_side(next, side);
    }
}
