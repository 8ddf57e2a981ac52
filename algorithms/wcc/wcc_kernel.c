/* Weakly connected components by lock-free union-find, after Afforest (Sutton and others). Making
 * each vertex's least neighbour its parent takes no atomic operation, and in degree or traversal
 * order already forms most of the giant component. Where it does not, links to two more neighbours
 * usually do. After that, only the lists of vertices outside the giant component need to be read in
 * full. */
#include "algorithms/common/interface.h"
#include "algorithms/common/union_find.h"
#include "storage/result/top_ten.h"

#define MORE_LINKS 2U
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
    bool giant_is_small; /* more links are worth trying before the lists are read in full */
    enum round {
        ROUND_LEAST,
        ROUND_MORE,
        ROUND_REST,
    } round;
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

static void link_least(const struct work *work, struct edges *edges)
{
    vertex_t *parents = ((const struct state *)work->state)->parents;
    for (uint32_t list = 0, lists = edges->lists; list < lists; list++) {
        vertex_t owner = edges->owner[list];
        vertex_t least = edges->neighbor[edges->start[list]] | -(edges->length[list] == 0);
        /* Another piece of the list may have found a lesser one. A race only costs time. */
        __atomic_store_n(&parents[owner], MIN(union_find_parent(parents, owner), least),
                         __ATOMIC_RELAXED);
    }
}

/* Most neighbours already have the owner's parent, which one load shows. */
static void link_lists(const struct work *work, struct edges *edges)
{
    vertex_t *parents = ((const struct state *)work->state)->parents;
    uint32_t limit = edges->extent == EDGES_HEAD ? MORE_LINKS : EDGES_MAX_ENTRIES;
    for (uint32_t list = 0; list < edges->lists; list++) {
        vertex_t root = union_find_find(parents, edges->owner[list]);
        uint32_t end = edges->start[list + 1];
        for (uint32_t entry = end - MIN(end - edges->start[list], limit); entry < end; entry++) {
            vertex_t parent = union_find_parent(parents, edges->neighbor[entry]);
            if (UNLIKELY(parent != root) && union_find_parent(parents, parent) != root) {
                union_find_unite(parents, root, parent);
                root = union_find_find(parents, root);
            }
        }
    }
}

/* Guesses the giant component's root from a sample. A wrong guess only costs time. */
static void guess_giant(struct state *state, uint64_t vertices)
{
    vertex_t roots[SAMPLES];
    unsigned most = 0;
    uint64_t seed = 0;
    for (unsigned i = 0; i < SAMPLES; i++) {
        roots[i] = union_find_find(state->parents, (vertex_t)(util_random(&seed) % vertices));
        unsigned count = 0;
        for (unsigned j = 0; j <= i; j++) {
            count += roots[j] == roots[i];
        }
        state->giant = count > most ? roots[i] : state->giant;
        most = MAX(most, count);
    }
    state->giant_is_small = most < SAMPLES / 2;
}

/* Also makes each vertex's root its parent. In ascending order, its parent's parent nearly always
 * is that root. No trees are joined meanwhile. */
static void find_outside(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    vertex_t *parents = state->parents;
    vertex_t giant = state->giant;
    uint8_t flags[SWEEP_BLOCK];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        vertex_t root = union_find_parent(parents, union_find_parent(parents, (vertex_t)vertex));
        if (UNLIKELY(union_find_parent(parents, root) != root)) {
            root = union_find_find(parents, root);
        }
        __atomic_store_n(&parents[vertex], root, __ATOMIC_RELAXED);
        flags[vertex - first] = root != giant;
    }
    bitmap_pack(state->outside.bits + first / 64, flags, end - first);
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
    struct state *state = context->state;
    state->round = ROUND_LEAST;
    state->giant = VERTEX_NONE;
    frontier_drop_list(&state->outside);
    return stage == 0 && step_sweep(step, make_singletons, context->graph->vertices);
}

static bool begin_round(const struct context *context, struct step *step)
{
    struct state *state = context->state;
    if (state->round == ROUND_LEAST) {
        step->extent = EDGES_FIRST;
        return step_visit(step, link_least, SIDE_OUT, NULL);
    }
    step->extent = state->round == ROUND_MORE ? EDGES_HEAD : EDGES_ALL;
    return step_visit(step, link_lists, SIDE_OUT, state->giant_is_small ? NULL : &state->outside);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    bool last = state->round == ROUND_REST;
    switch (stage) {
    case 0:
        return begin_round(context, step);
    case 1:
        /* The giant component's lists are skipped, so an edge that leaves it is seen only in its
         * target's in-list. */
        return !last || !context->graph->directed || state->giant_is_small ||
               step_visit(step, link_lists, SIDE_IN, &state->outside);
    case 2:
        return step_sweep(step, copy_links, context->graph->ranks > 1 ? vertices : 0);
    case 3:
        return step_merge(step, state->links, vertices, sizeof(vertex_t), merge, NULL);
    case 4:
        if (last) {
            context->finished = context->live;
            return false;
        }
        guess_giant(state, vertices);
        return step_sweep(step, find_outside, vertices);
    default:
        state->round =
            state->round == ROUND_LEAST && state->giant_is_small ? ROUND_MORE : ROUND_REST;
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

/* Counts each component's members, and stores the root of each vertex of `outside` in the result.
 */
static void count_members(const struct work *work, uint64_t first, uint64_t end,
                          const id_index_t *id_indexes)
{
    const struct state *state = work->state;
    vertex_t *roots = work->context->lanes[0].result->values;
    vertex_t outside[SWEEP_BLOCK];
    size_t count = bitmap_list(state->outside.bits, first, end, outside);
    struct component members = {.size = (uint32_t)(end - first - count)};
    for (uint64_t base = first; base < end; base += 64) {
        uint64_t inside = bitmap_clip(~state->outside.bits[base / 64], base, first, end);
        const id_index_t *own = id_indexes + (base - first);
        for (size_t i = 0; inside == UINT64_MAX && i < 64; i++) {
            members.label = MAX(members.label, ~own[i]);
        }
        for (inside = inside == UINT64_MAX ? 0 : inside; inside; inside &= inside - 1) {
            members.label = MAX(members.label, ~own[__builtin_ctzll(inside)]);
        }
    }
    /* Consecutive vertices with the same root are added in one update. */
    vertex_t root = state->giant;
    for (size_t i = 0; i < count; i++) {
        vertex_t next = roots[outside[i]] = union_find_find(state->parents, outside[i]);
        if (next != root) {
            add_members(&state->components[root], members);
            members = (struct component){0};
            root = next;
        }
        members.size++;
        members.label = MAX(members.label, ~id_indexes[outside[i] - first]);
    }
    add_members(&state->components[root], members);
}

static void count_component(struct worker_totals *totals, struct component component)
{
    totals->components++;
    totals->singletons += component.size == 1;
    top_ten_offer(&totals->top_ten, component.size, ~component.label);
}

static void label(const struct work *work, uint64_t first, uint64_t end,
                  const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    struct worker_totals *totals = &state->worker_totals[work->worker];
    uint32_t *values = work->context->lanes[0].result->values;
    vertex_t outside[SWEEP_BLOCK];
    size_t count = bitmap_list(state->outside.bits, first, end, outside);
    id_index_t giant_label = ~state->components[state->giant].label;
    uint64_t done = first;
    for (size_t i = 0; i <= count; i++, done++) {
        for (uint64_t stop = i < count ? outside[i] : end; done < stop; done++) {
            values[done] = giant_label;
        }
        if (i < count) {
            struct component component = state->components[values[done]];
            if (values[done] == done && done != state->giant) {
                count_component(totals, component);
            }
            values[done] = ~component.label;
        }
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
    struct state *state = context->state;
    struct lane *lane = &context->lanes[0];
    uint64_t vertices = context->graph->vertices;
    if (stage == 0) {
        lane->result = memory_result_create(VALUE_ID_INDEX, RESULT_DENSE, vertices);
        state->giant = union_find_find(state->parents, state->giant);
        step->needs_id_indexes = true;
        return lane->result && step_sweep(step, count_members, vertices);
    }
    if (stage == 1) {
        count_component(state->worker_totals, state->components[state->giant]);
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

const struct program SIMD_NAME(KERNEL) = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(id_index_t),
    .row_size = sizeof(vertex_t),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};
