/* Weakly connected components by lock-free union-find, after Afforest (Sutton and others). Linking
 * each vertex to just two neighbours already forms most of the giant component. After that, only
 * the lists of vertices outside it need to be read in full. */
#include "algorithms/wcc/wcc.h"

#include "algorithms/common/union_find.h"
#include "algorithms/common/variants.h"
#include "storage/result/top_ten.h"

#define FIRST_LINKS 2U
#define SAMPLES 256U

struct worker_totals {
    _Alignas(CACHE_LINE) uint64_t components;
    uint64_t singletons;
    struct top_ten top_ten;
};

struct state {
    vertex_t *parents; /* a parent is never greater than its child */
    struct component {
        id_index_t label; /* the least id index, complemented so that the initial 0 loses to any */
        uint32_t size;
    } * components; /* indexed by root */
    /* What is sent to the other ranks: each vertex's root plus one, or 0 if they have nothing to
     * learn from it. */
    vertex_t *links;
    /* The vertices that the first links left outside the giant component. */
    struct frontier outside;
    vertex_t giant;
    struct worker_totals *worker_totals; /* by worker */
};

static void make_singletons(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    (void)id_indexes;
    vertex_t *parents = ((const struct state *)work->state)->parents;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        parents[vertex] = (vertex_t)vertex;
    }
}

static void link_lists(const struct work *work, struct edges *edges)
{
    vertex_t *parents = ((const struct state *)work->state)->parents;
    uint32_t limit = edges->extent == EDGES_HEAD ? FIRST_LINKS : EDGES_MAX_ENTRIES;
    for (uint32_t list = 0; list < edges->lists; list++) {
        uint32_t end = MIN(edges->start[list + 1], edges->start[list] + limit);
        for (uint32_t entry = edges->start[list]; entry < end; entry++) {
            union_find_unite(parents, edges->owner[list], edges->neighbor[entry]);
        }
    }
}

/* Guesses the giant component's root from a sample. A wrong guess only costs time. */
static vertex_t guess_giant(vertex_t *parents, uint64_t vertices)
{
    vertex_t roots[SAMPLES];
    vertex_t giant = 0;
    unsigned most = 0;
    uint64_t seed = 0;
    for (unsigned i = 0; i < SAMPLES; i++) {
        roots[i] = union_find_find(parents, (vertex_t)(util_random(&seed) % vertices));
        unsigned count = 0;
        for (unsigned j = 0; j <= i; j++) {
            count += roots[j] == roots[i];
        }
        giant = count > most ? roots[i] : giant;
        most = MAX(most, count);
    }
    return giant;
}

static void find_outside(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct state *state = work->state;
    struct frontier_buffer buffer;
    frontier_buffer_open(&buffer, &state->outside, work->alone);
    for (uint64_t vertex = first; vertex < end; vertex++) {
        frontier_buffer_add_if(&buffer, (vertex_t)vertex,
                               union_find_find(state->parents, (vertex_t)vertex) != state->giant);
    }
    frontier_buffer_flush(&buffer);
}

/* The exchange sends a copy of the links. Merging changes `parents`, and could otherwise overwrite
 * a link before it is sent. */
static void copy_links(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        bool known = state->giant != VERTEX_NONE && vertex != state->giant &&
                     !bitmap_test(state->outside.bits, vertex);
        vertex_t root =
            known ? (vertex_t)vertex : union_find_find(state->parents, (vertex_t)vertex);
        state->links[vertex] = root == vertex ? 0 : root + 1;
    }
}

static void merge(const struct work *work, const struct rows *rows)
{
    vertex_t *parents = ((const struct state *)work->state)->parents;
    const vertex_t *links = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        if (links[i]) {
            union_find_unite(parents, rows_place(rows, i), links[i] - 1);
        }
    }
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    return stage == 0 && step_sweep(step, make_singletons, context->graph->vertices);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        state->giant = VERTEX_NONE;
        step->extent = EDGES_HEAD;
        return step_visit(step, link_lists, SIDE_OUT, NULL);
    case 1:
    case 6:
        return step_sweep(step, copy_links, context->graph->ranks > 1 ? vertices : 0);
    case 2:
    case 7:
        return step_merge(step, state->links, vertices, sizeof(vertex_t), merge, NULL);
    case 3:
        state->giant = guess_giant(state->parents, vertices);
        return step_sweep(step, find_outside, vertices);
    case 4:
        return step_visit(step, link_lists, SIDE_OUT, &state->outside);
    case 5:
        /* The giant component's lists are skipped, so an edge that leaves it is seen only in its
         * target's in-list. */
        return !context->graph->directed || step_visit(step, link_lists, SIDE_IN, &state->outside);
    default:
        context->finished = context->live;
        return false;
    }
}

static void add_members(struct component *component, struct component members)
{
    __atomic_fetch_add(&component->size, members.size, __ATOMIC_RELAXED);
    id_index_t label = __atomic_load_n(&component->label, __ATOMIC_RELAXED);
    while (members.label > label &&
           !__atomic_compare_exchange_n(&component->label, &label, members.label, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

/* Counts each component's members, and stores each vertex's root in the result. Consecutive
 * vertices with the same root are added in one update. */
static void count_members(const struct work *work, uint64_t first, uint64_t end,
                          const id_index_t *id_indexes)
{
    const struct state *state = work->state;
    vertex_t *roots = work->context->lanes[0].result->values;
    struct component members = {0};
    for (uint64_t vertex = first; vertex < end; vertex++) {
        roots[vertex] = union_find_find(state->parents, (vertex_t)vertex);
        if (vertex > first && roots[vertex] != roots[vertex - 1]) {
            add_members(&state->components[roots[vertex - 1]], members);
            members = (struct component){0};
        }
        members.size++;
        members.label = MAX(members.label, ~id_indexes[vertex - first]);
    }
    add_members(&state->components[roots[end - 1]], members);
}

static void label(const struct work *work, uint64_t first, uint64_t end,
                  const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    struct worker_totals *totals = &state->worker_totals[work->worker];
    uint32_t *values = work->context->lanes[0].result->values;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        struct component component = state->components[values[vertex]];
        if (values[vertex] == vertex) {
            totals->components++;
            totals->singletons += component.size == 1;
            top_ten_offer(&totals->top_ten, component.size, ~component.label);
        }
        values[vertex] = ~component.label;
    }
}

static bool summarise(const struct context *context, struct memory_result *result)
{
    struct worker_totals *worker_totals = ((const struct state *)context->state)->worker_totals;
    struct worker_totals total = {0};
    for (unsigned worker = 0; worker < context->workers; worker++) {
        total.components += worker_totals[worker].components;
        total.singletons += worker_totals[worker].singletons;
        top_ten_merge(&total.top_ten, &worker_totals[worker].top_ten);
    }
    return memory_result_add_number(result, "components", (double)total.components) &&
           memory_result_add_number(result, "singletons", (double)total.singletons) &&
           top_ten_report(&total.top_ten, result, "largest");
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    struct lane *lane = &context->lanes[0];
    uint64_t vertices = context->graph->vertices;
    if (stage == 0) {
        lane->result = memory_result_create(VALUE_ID_INDEX, RESULT_DENSE, vertices);
        step->needs_id_indexes = true;
        return lane->result && step_sweep(step, count_members, vertices);
    }
    if (stage == 1) {
        return step_sweep(step, label, vertices);
    }
    algorithm_keep_result_if(lane, summarise(context, lane->result));
    return false;
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->worker_totals = arena_take(arena, context->workers, sizeof *state->worker_totals);
    frontier_lay_out(&state->outside, vertices, arena);
    state->parents = arena_take(arena, vertices, sizeof *state->parents);
    state->links = arena_take(arena, context->graph->ranks > 1 ? vertices : 0, sizeof(vertex_t));
    state->components = arena_take(arena, vertices, sizeof *state->components);
}

static const struct program program = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(id_index_t),
    .row_size = sizeof(vertex_t),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};
static const struct kernel_variants variants = {"wcc", SCALAR_WIDTHS(program)};

static struct job_spec *plan(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal)
{
    (void)graph;
    (void)request;
    return algorithm_create_spec(&variants, 0, refusal);
}

const struct algorithm wcc_algorithm = {
    .name = "wcc",
    .alias = "cc",
    .help = "Weakly connected components: the least id that each vertex is joined to",
    .value_name = "component",
    .plan = plan,
    .spilling = &wcc_spilling,
    .distributed_variants = {&variants},
};
