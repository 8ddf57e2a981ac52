/* Breadth-first search from one source. Each level pushes or pulls, depending on the frontier's
 * size (Beamer and others, "Direction-Optimizing Breadth-First Search").
 *
 * The edge loops touch nothing but bitmaps, which stay in the cache. Depths are written once a
 * level is complete. */
#include <string.h>

#include "algorithms/common/search.h"

/* A level pulls if the frontier has more than 1 / PULL_RATIO as many edges as the unseen
 * vertices. Where edges are local, most unseen vertices have no neighbour on the frontier and read
 * their whole lists, so a pull pays off much later. */
#define PULL_RATIO(graph) ((graph)->order == ORDER_DEGREE ? 14 : 1)

typedef bool message_t;
typedef uint64_t sent_t;

struct state {
    uint64_t *seen; /* a bitmap, which is constant during a level */
    struct frontier unseen;
    struct frontier frontiers[2];
    struct frontier *current;
    struct frontier *next;
    uint64_t frontier_edges; /* the out-edges of `current`, or 0 if they are few */
    uint8_t *found;          /* by vertex, for the other ranks: 1 once any level has found it */

    uint32_t depth;
    uint32_t *depths; /* each plus 1, or 0 for a vertex that is not reached */
    uint64_t reached;
    uint64_t reached_before; /* this level */
    uint64_t *level_ends;    /* bit i is set if some level ended with i + 1 vertices reached */
};

struct kernel {
    const uint64_t *seen;
    bool pushing;
    struct frontier_buffer next;
};

#include "scheduler/program/traverse.h"

ALWAYS_INLINE bool rule_send(const struct kernel *kernel, vertex_t source)
{
    return kernel->pushing || bitmap_test(kernel->seen, source);
}

ALWAYS_INLINE bool rule_cross_edge(const struct kernel *kernel, bool message,
                                   const struct edges *edges, size_t entry)
{
    (void)kernel;
    (void)edges;
    (void)entry;
    return message;
}

ALWAYS_INLINE bool rule_combine(bool a, bool b)
{
    return a | b;
}

ALWAYS_INLINE bool rule_load(const bool *from)
{
    return *from;
}

ALWAYS_INLINE void rule_store(bool *to, bool message)
{
    *to = message;
}

ALWAYS_INLINE bool rule_initial_total(const struct kernel *kernel, vertex_t target)
{
    (void)kernel;
    (void)target;
    return false;
}

ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, bool total)
{
    (void)kernel;
    return total;
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, bool total, bool shared,
                              uint64_t piece)
{
    (void)piece;
    if (kernel->pushing) {
        uint64_t known = kernel->seen[target / 64];
        if (shared) {
            known |= __atomic_load_n(&kernel->next.frontier->bits[target / 64], __ATOMIC_RELAXED);
        }
        total = !(known >> target % 64 & 1);
    }
    frontier_buffer_add_if(&kernel->next, target, total);
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    (void)kernel;
    (void)vertex;
    return NULL;
}

ALWAYS_INLINE struct kernel open_kernel(const struct work *work, bool pushing)
{
    const struct state *state = work->state;
    struct kernel kernel = {state->seen, .pushing = pushing};
    frontier_buffer_open(&kernel.next, state->next, work->alone, work->buffers[0]);
    return kernel;
}

static void push(const struct work *work, struct edges *edges)
{
    struct kernel kernel = open_kernel(work, true);
    if (work->alone) {
        traverse_push(&kernel, edges, true);
    } else {
        traverse_push(&kernel, edges, false);
    }
    frontier_buffer_flush(&kernel.next);
}

static void pull(const struct work *work, struct edges *edges)
{
    struct kernel kernel = open_kernel(work, false);
    traverse_pull_lazily(&kernel, edges, work->alone);
    frontier_buffer_flush(&kernel.next);
}

ALWAYS_INLINE void mark_found(void *found, vertex_t vertex)
{
    ((uint8_t *)found)[vertex] = 1;
}

static void publish(const struct work *work, uint64_t first, uint64_t end,
                    const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    frontier_each(state->next, first, end, mark_found, state->found);
}

static void merge(const struct work *work, const struct rows *rows)
{
    struct kernel kernel = open_kernel(work, false);
    const uint8_t *found = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        vertex_t vertex = rows_place(rows, i);
        frontier_buffer_add_if(&kernel.next, vertex, found[i] & !bitmap_test(kernel.seen, vertex));
    }
    frontier_buffer_flush(&kernel.next);
}

static void find_unseen(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    for (uint64_t word = first; word < end; word++) {
        state->unseen.bits[word] =
            bitmap_clip(~state->seen[word], 64 * word, 0, state->unseen.vertices);
    }
}

/* Gives the vertices of a range their depth, for a `next` that is not listed. */
static void commit_range(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct state *state = work->state;
    vertex_t vertices[SWEEP_BLOCK];
    size_t count = bitmap_list(state->next->bits, first, end, vertices);
    uint32_t stored = state->depth + 2;
    for (size_t i = 0; i < count; i++) {
        state->depths[vertices[i]] = stored;
    }
    for (uint64_t word = first / 64; word < util_divide_up(end, 64); word++) {
        state->seen[word] |= state->next->bits[word];
    }
    __atomic_fetch_add(&state->reached, count, __ATOMIC_RELAXED);
}

static void commit_list(struct state *state, uint32_t depth)
{
    const vertex_t *list = state->next->list;
    uint64_t *seen = state->seen;
    uint32_t *depths = state->depths;
    for (uint64_t i = 0, count = state->next->count; i < count; i++) {
        depths[list[i]] = depth + 1;
        bitmap_set(seen, list[i]);
    }
    state->reached += state->next->count;
}

/* Makes `next`, whose vertices have been given `depth`, the frontier. */
static void end_level(struct context *context, uint32_t depth)
{
    struct state *state = context->state;
    const struct search *search = search_of(context, 0);
    struct frontier *done = state->current;
    bool advanced = state->reached > state->reached_before;
    state->current = state->next;
    state->next = done;
    frontier_clear(done);
    state->depth = advanced ? depth : state->depth;
    state->reached_before = state->reached;
    bitmap_set(state->level_ends, state->reached - 1);
    if (!advanced || depth == search->max_depth ||
        (search->target != VERTEX_NONE && state->depths[search->target])) {
        context->finished = context->live;
    }
}

static bool visit(const struct context *context, struct step *step)
{
    struct state *state = context->state;
    if (state->frontier_edges * PULL_RATIO(context->graph) >
        (state->frontier_edges ? program_count_edges(context, &state->unseen, SIDE_IN) : 0)) {
        step->extent = EDGES_FIRST;
        return step_visit(step, pull, SIDE_IN, &state->unseen);
    }
    return step_visit(step, push, SIDE_OUT, state->current);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    bool alone = context->graph->ranks == 1;
    switch (stage + (alone && stage > 1 ? 2 : 0)) {
    case 0:
        state->frontier_edges = program_count_edges_above(context, state->current,
                                                          vertices / PULL_RATIO(context->graph));
        return step_sweep(step, find_unseen,
                          state->frontier_edges ? util_divide_up(vertices, 64) : 0);
    case 1:
        return visit(context, step);
    case 2:
        return step_sweep(step, publish, frontier_span(state->next));
    case 3:
        return step_merge(step, state->found, vertices, 1, merge, state->next);
    case 4:
        if (!frontier_is_listed(state->next)) {
            return step_sweep(step, commit_range, vertices);
        }
        commit_list(state, state->depth + 1);
        break;
    default:
        break;
    }
    end_level(context, state->depth + 1);
    return false;
}

static void prefault(const struct work *work, uint64_t first, uint64_t end,
                     const id_index_t *id_indexes)
{
    (void)id_indexes;
    (void)end;
    ((const struct state *)work->state)->depths[first] = 0;
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    const struct search *search = search_of(context, 0);
    if (stage == 0) {
        return step_sweep(step, prefault,
                          search_will_spread(context->graph, search) ? context->graph->vertices
                                                                     : 0);
    }
    frontier_drop_list(&state->unseen);
    frontier_add(state->next, &(vertex_t){search->source}, 1, true);
    commit_list(state, 0);
    end_level(context, 0);
    return false;
}

static struct distance_stats count_depths(const struct state *state)
{
    struct distance_stats stats = {.max = state->depth};
    uint32_t bin_width = search_bin_width(state->depth);
    for (uint32_t depth = 0; stats.count < state->reached; depth++) {
        uint64_t size =
            bitmap_next(state->level_ends, stats.count, state->reached) + 1 - stats.count;
        stats.count += size;
        stats.sum += (double)size * depth;
        stats.bins[depth / bin_width] += size;
    }
    return stats;
}

static void extract_sparse(const struct state *state, const struct memory_result *result)
{
    bitmap_list(state->seen, 0, state->unseen.vertices, result->vertices);
    for (uint64_t row = 0; row < result->count; row++) {
        search_store_distance(result->type, result->values, row,
                              state->depths[result->vertices[row]] - 1);
    }
}

static void extract_dense(const struct work *work, uint64_t first, uint64_t end,
                          const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    search_store_range(work->context->lanes[0].result, first, end, state->depths, 1, 1, UINT32_MAX);
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    if (stage > 0) {
        return false;
    }
    const struct search *search = search_of(context, 0);
    struct lane *lane = &context->lanes[0];
    struct distance_stats stats = count_depths(context->state);
    lane->result = search_create_result(context->graph, search, &stats, true);
    algorithm_keep_result_if(lane, lane->result && search_summarise(lane->result, search, &stats));
    if (lane->result && lane->result->shape == RESULT_SPARSE) {
        extract_sparse(context->state, lane->result);
        return false;
    }
    return lane->result && step_sweep(step, extract_dense, context->graph->vertices);
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    frontier_lay_out_long(&state->frontiers[0], context->graph, arena);
    frontier_lay_out_long(&state->frontiers[1], context->graph, arena);
    frontier_lay_out(&state->unseen, vertices, arena);
    state->current = &state->frontiers[0];
    state->next = &state->frontiers[1];
    state->seen = arena_take(arena, bitmap_bytes(vertices), 1);
    state->level_ends = arena_take(arena, bitmap_bytes(vertices), 1);
    state->found = arena_take(arena, context->graph->ranks > 1 ? vertices : 0, 1);
    state->depths = arena_take(arena, vertices, sizeof *state->depths);
}

const struct program SIMD_NAME(KERNEL) = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(uint32_t),
    .row_size = 1,
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};
