/* Breadth-first search from many sources at once, with one bit of a word for each source (Then and
 * others, "The More the Merrier"). Each level pushes or pulls, depending on the frontier's size
 * (Beamer and others, "Direction-Optimizing Breadth-First Search").
 *
 * A vertex sends the set of all lanes that have seen it. No separate word is needed for the lanes
 * in which it is on the frontier, because a lane that saw the vertex before the last level has
 * already seen its neighbours. Depths are kept as bit planes, so that one write records a level for
 * all lanes, and a shallow search touches few planes. */
#include <string.h>

#include "algorithms/bfs/bfs_finish.h"

/* A level pulls if the frontier has more than 1 / PULL_RATIO as many edges as the unfinished
 * vertices. A pull can leave a list early only once every lane has reached its owner, so it gains
 * less than in a single search. Where edges are local, it seldom leaves a list early at all. */
#define PULL_RATIO(graph) ((graph)->order == ORDER_DEGREE ? 6 : 1)
#define MAX_LEVELS_WAITED 2U
#define HUB_SAMPLE 256U
#define HUB_RATIO 8U

typedef word_t message_t;
typedef word_t sent_t;

struct kernel {
    const word_t *seen;
    word_t *discovered;
    word_t idle;
    enum strategy strategy;
    struct frontier_buffer buffer;
};

#include "scheduler/program/hubs.h"

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return kernel->seen[source];
}

ALWAYS_INLINE message_t rule_cross_edge(const struct kernel *kernel, message_t message,
                                        const struct edges *edges, size_t entry)
{
    (void)kernel;
    (void)edges;
    (void)entry;
    return message;
}

ALWAYS_INLINE message_t rule_combine(message_t a, message_t b)
{
    return a | b;
}

ALWAYS_INLINE message_t rule_load(const message_t *from)
{
    return *from;
}

ALWAYS_INLINE void rule_store(message_t *to, message_t message)
{
    *to = message;
}

ALWAYS_INLINE message_t rule_initial_total(const struct kernel *kernel, vertex_t target)
{
    return (kernel->strategy == STRATEGY_PUSH_DENSE ? 0 : kernel->seen[target]) | kernel->idle;
}

ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, message_t total)
{
    (void)kernel;
    return total == (word_t)-1;
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, message_t total, bool shared,
                              uint64_t piece)
{
    (void)piece;
    word_t gained = total & (word_t)~rule_initial_total(kernel, target);
    word_t *discovered = &kernel->discovered[target];
    bool first = false;
    if (!shared) {
        first = (gained != 0) & (*discovered == 0);
        *discovered |= gained;
    } else if (gained && gained & ~__atomic_load_n(discovered, __ATOMIC_RELAXED)) {
        first = !__atomic_fetch_or(discovered, gained, __ATOMIC_RELAXED);
    }
    if (kernel->strategy == STRATEGY_PUSH_SPARSE) {
        frontier_buffer_add_if(&kernel->buffer, target, first);
    }
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    return kernel->strategy == STRATEGY_PUSH_DENSE ? &kernel->discovered[vertex]
                                                   : &kernel->seen[vertex];
}

ALWAYS_INLINE void open_kernel(struct kernel *kernel, const struct work *work,
                               enum strategy strategy)
{
    struct state *state = work->state;
    kernel->seen = state->seen;
    kernel->discovered = state->discovered;
    kernel->idle = (word_t)~work->context->live;
    kernel->strategy = strategy;
    frontier_buffer_open(&kernel->buffer, &state->frontiers[!state->current], work->alone,
                         work->buffers[0]);
}

static void push_sparse(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PUSH_SPARSE);
    if (work->alone) {
        traverse_push(&kernel, edges, true);
    } else {
        traverse_push(&kernel, edges, false);
    }
    frontier_buffer_flush(&kernel.buffer);
}

static void push_dense(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PUSH_DENSE);
    traverse_push(&kernel, edges, work->alone);
}

static void pull(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PULL);
    traverse_pull_lazily(&kernel, edges, work->alone);
}

static void begin_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PULL_HUBS);
    hubs_begin_pass(&kernel, &((const struct state *)work->state)->hubs, first, end);
}

static void pull_hubs(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PULL_HUBS);
    hubs_pull(&kernel, &((const struct state *)work->state)->hubs, work, edges);
}

static void apply_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel;
    open_kernel(&kernel, work, STRATEGY_PULL_HUBS);
    hubs_apply(&kernel, &((const struct state *)work->state)->hubs, first, end, EDGES_WHOLE);
}

ALWAYS_INLINE void merge_as(const struct work *work, const struct rows *rows,
                            enum strategy strategy)
{
    struct kernel kernel;
    open_kernel(&kernel, work, strategy);
    const word_t *words = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        rule_apply(&kernel, rows_place(rows, i), words[i], false, EDGES_WHOLE);
    }
    frontier_buffer_flush(&kernel.buffer);
}

static void merge(const struct work *work, const struct rows *rows)
{
    const struct state *state = work->state;
    if (state->strategy == STRATEGY_PUSH_SPARSE) {
        merge_as(work, rows, STRATEGY_PUSH_SPARSE);
    } else if (rows->places) {
        merge_as(work, rows, STRATEGY_PUSH_DENSE);
    } else {
        const word_t *restrict words = rows->values;
        word_t *restrict discovered = state->discovered + rows->first;
        for (size_t i = 0, count = rows->count; i < count; i++) {
            discovered[i] |= words[i];
        }
    }
}

/* Sets the bit of each vertex in [first, end) to whether its word, under the mask, differs from
 * `value`. */
ALWAYS_INLINE void mark_unequal(uint64_t *bits, const word_t *words, uint64_t first, uint64_t end,
                                word_t mask, word_t value)
{
    uint8_t flags[SWEEP_BLOCK];
    for (uint64_t i = 0; i < end - first; i++) {
        flags[i] = (words[first + i] & mask) != value;
    }
    bitmap_pack(bits + first / 64, flags, end - first);
}

static void find_unfinished(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    mark_unequal(state->unfinished.bits, state->seen, first, end, (word_t)work->context->live,
                 (word_t)work->context->live);
}

struct commit {
    const struct state *state;
    word_t advanced;
};

/* Moves the vertex's `discovered` lanes into `seen`, and records their depth. */
ALWAYS_INLINE void commit_vertex(void *context, vertex_t vertex)
{
    struct commit *commit = context;
    const struct state *state = commit->state;
    word_t discovered = state->discovered[vertex];
    state->discovered[vertex] = 0;
    state->seen[vertex] |= discovered;
    commit->advanced |= discovered;
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        if (state->plane_lanes[plane]) {
            state->planes[plane][vertex] |= discovered & state->plane_lanes[plane];
        }
    }
}

/* Does what commit_vertex does for a whole range, in loops that vectorise. */
static word_t commit_range(const struct state *state, uint64_t first, uint64_t end)
{
    word_t *restrict discovered = state->discovered;
    word_t *restrict seen = state->seen;
    word_t advanced = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        discovered[vertex] &= (word_t)~seen[vertex];
        seen[vertex] |= discovered[vertex];
        advanced |= discovered[vertex];
    }
    mark_unequal(state->frontiers[!state->current].bits, discovered, first, end, (word_t)-1, 0);
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        word_t *restrict bits = state->planes[plane];
        word_t lanes = state->plane_lanes[plane];
        for (uint64_t vertex = first; lanes && vertex < end; vertex++) {
            bits[vertex] |= discovered[vertex] & lanes;
        }
    }
    memset(discovered + first, 0, (end - first) * sizeof *discovered);
    return advanced;
}

static void commit_level(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    const struct frontier *next = &state->frontiers[!state->current];
    struct commit commit = {state, 0};
    if (frontier_is_listed(next)) {
        frontier_each(next, first, end, commit_vertex, &commit);
    } else {
        commit.advanced = commit_range(state, first, end);
    }
    state->worker_totals[work->worker].advanced |= commit.advanced;
}

static void choose_planes(struct state *state, lane_mask live)
{
    memset(state->plane_lanes, 0, sizeof state->plane_lanes);
    LANES_EACH (lane, live) {
        uint32_t level = state->levels[lane] + 1;
        state->planes_used = MAX(state->planes_used, util_bit_length(level));
        for (; level; level &= level - 1) {
            state->plane_lanes[__builtin_ctz(level)] |= (word_t)lane_bit(lane);
        }
    }
}

static void check_finished(struct context *context, lane_mask lanes, lane_mask advanced)
{
    const struct state *state = context->state;
    LANES_EACH (lane, lanes) {
        const struct search *search = search_of(context, lane);
        if (!(advanced & lane_bit(lane)) || state->levels[lane] == search->max_depth ||
            (search->target != VERTEX_NONE && state->seen[search->target] & lane_bit(lane))) {
            context->finished |= lane_bit(lane);
        }
    }
}

static void end_level(struct context *context)
{
    struct state *state = context->state;
    lane_mask advanced = 0;
    for (unsigned worker = 0; worker < context->workers; worker++) {
        advanced |= state->worker_totals[worker].advanced;
        state->worker_totals[worker].advanced = 0;
    }
    LANES_EACH (lane, advanced) {
        state->levels[lane]++;
    }
    frontier_clear(&state->frontiers[state->current]);
    state->current = !state->current;
    frontier_unite(&state->visited, &state->frontiers[state->current]);
    /* Making dense results costs a sweep, so lanes that end within a few levels of each other wait
     * and share one. */
    bool winding_down = !frontier_is_listed(&state->visited) && advanced != 0 &&
                        frontier_is_listed(&state->frontiers[state->current]);
    state->levels_waited = winding_down && advanced != context->live ? state->levels_waited + 1 : 0;
    bool wait = state->levels_waited > 0 && state->levels_waited <= MAX_LEVELS_WAITED;
    check_finished(context, context->live, wait ? context->live : advanced);
}

/* Lists begin with the greatest hubs, so a pull leaves them early only if every lane has seen many
 * of those hubs. */
static bool pull_stops_early(const struct context *context)
{
    const struct state *state = context->state;
    uint64_t sample = MIN(HUB_SAMPLE, context->graph->vertices);
    LANES_EACH (lane, context->live) {
        uint64_t seen = 0;
        for (uint64_t hub = 0; hub < sample; hub++) {
            seen += state->seen[hub] >> lane & 1;
        }
        if (seen < sample / HUB_RATIO) {
            return false;
        }
    }
    return true;
}

static enum strategy choose_strategy(const struct context *context)
{
    const struct state *state = context->state;
    if (!state->frontier_edges) {
        return STRATEGY_PUSH_SPARSE;
    }
    uint64_t unfinished = program_count_edges(context, &state->unfinished, SIDE_IN);
    if (state->frontier_edges * PULL_RATIO(context->graph) <= unfinished) {
        return STRATEGY_PUSH_DENSE;
    }
    return state->hubs.count > 0 && unfinished > context->graph->entries / 2 &&
                   !pull_stops_early(context)
               ? STRATEGY_PULL_HUBS
               : STRATEGY_PULL;
}

static bool visit(struct state *state, struct step *step)
{
    if (state->strategy != STRATEGY_PUSH_SPARSE) {
        frontier_drop_list(&state->frontiers[!state->current]);
    }
    if (state->strategy == STRATEGY_PULL) {
        step->extent = EDGES_FIRST;
        return step_visit(step, pull, SIDE_IN, &state->unfinished);
    }
    if (state->strategy == STRATEGY_PULL_HUBS) {
        step->half_below = state->hubs.count;
        return step_visit(step, pull_hubs, SIDE_IN, NULL);
    }
    return step_visit(step, state->strategy == STRATEGY_PUSH_SPARSE ? push_sparse : push_dense,
                      SIDE_OUT, &state->frontiers[state->current]);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    const struct frontier *current = &state->frontiers[state->current];
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        /* Finding the unfinished vertices takes a sweep, which is too costly for a small
         * frontier. */
        state->frontier_edges =
            program_count_edges_above(context, current, vertices / PULL_RATIO(context->graph));
        return step_sweep(step, find_unfinished, state->frontier_edges ? vertices : 0);
    case 1:
        state->strategy = choose_strategy(context);
        return step_sweep(step, begin_hubs,
                          state->strategy == STRATEGY_PULL_HUBS ? state->hubs.count : 0);
    case 2:
        return visit(state, step);
    case 3:
        return step_sweep(step, apply_hubs,
                          state->strategy == STRATEGY_PULL_HUBS ? state->hubs.count : 0);
    case 4:
        return step_merge(
            step, state->discovered, vertices, sizeof(word_t), merge,
            state->strategy == STRATEGY_PUSH_SPARSE ? &state->frontiers[!state->current] : NULL);
    case 5:
        choose_planes(state, context->live);
        return step_sweep(step, commit_level, frontier_span(&state->frontiers[!state->current]));
    default:
        end_level(context);
        return false;
    }
}

static void clear_lanes(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    word_t kept = (word_t)~work->context->reused;
    for (unsigned plane = 0; plane <= state->planes_used; plane++) {
        word_t *words = plane < state->planes_used ? state->planes[plane] : state->seen;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            words[vertex] &= kept;
        }
    }
}

static void prefault(const struct work *work, uint64_t first, uint64_t end,
                     const id_index_t *id_indexes)
{
    (void)id_indexes;
    (void)end;
    const struct state *state = work->state;
    state->seen[first] = state->discovered[first] = state->planes[0][first] = 0;
}

static bool should_prefault(const struct context *context)
{
    const struct state *state = context->state;
    bool unbounded = false;
    LANES_EACH (lane, context->joining) {
        unbounded |= search_will_spread(context->graph, search_of(context, lane));
    }
    return unbounded && state->visited.count == 0;
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    if (stage == 0) {
        return step_sweep(step, context->reused ? clear_lanes : prefault,
                          context->reused || should_prefault(context) ? context->graph->vertices
                                                                      : 0);
    }
    frontier_drop_list(&state->unfinished);
    LANES_EACH (lane, context->joining) {
        vertex_t source = search_of(context, lane)->source;
        state->levels[lane] = 0;
        state->seen[source] |= (word_t)lane_bit(lane);
        frontier_add(&state->frontiers[state->current], &(vertex_t){source}, 1, true);
        frontier_add(&state->visited, &(vertex_t){source}, 1, true);
    }
    check_finished(context, context->joining, context->joining);
    return false;
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->worker_totals = arena_take(arena, context->workers, sizeof *state->worker_totals);
    state->worker_stats =
        arena_take(arena, (uint64_t)context->workers * LANES, sizeof *state->worker_stats);
    frontier_lay_out(&state->frontiers[0], vertices, arena);
    frontier_lay_out(&state->frontiers[1], vertices, arena);
    frontier_lay_out(&state->unfinished, vertices, arena);
    frontier_lay_out(&state->visited, vertices, arena);
    state->seen = arena_take(arena, vertices, sizeof(word_t));
    state->discovered = arena_take(arena, vertices, sizeof(word_t));
    hubs_lay_out(&state->hubs, context, context->graph->compact ? 0 : vertices * sizeof(word_t) / 2,
                 arena);
    for (unsigned plane = 0; plane < util_bit_length(vertices); plane++) {
        state->planes[plane] = arena_take(arena, vertices, sizeof(word_t));
    }
}

PROGRAM_CHECK_STATE(struct state);

const struct program SIMD_NAME(KERNEL) = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(uint32_t),
    .row_size = sizeof(word_t),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};
