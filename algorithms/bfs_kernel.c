/* Breadth-first search from many sources at once, a bit of a word for each (Then and others, "The
 * More the Merrier"), pushing or pulling by the frontier's size (Beamer and others,
 * "Direction-Optimizing Breadth-First Search").
 *
 * A vertex sends the lanes that have seen it. That needs no word for the frontier: a lane that saw
 * the vertex before the last level has seen its neighbours already. Depths are kept as bit planes,
 * so that one write records a level for all lanes, and a shallow search touches few planes. */
#include <string.h>

#include "algorithms/search.h"

#if LANES <= 8
typedef uint8_t word_t;
#elif LANES == 16
typedef uint16_t word_t;
#else
typedef uint64_t word_t;
#endif

/* A pull is taken when the frontier has more than this part of the unfinished vertices' edges. It
 * can stop early only once every lane is served, so it gains less with many. */
#define PULL_RATIO (LANES == 1 ? 14 : 6)
#define HUB_SAMPLE 256U
#define HUB_RATIO 8U
#define MAX_PLANES 32U

typedef word_t message_t;
typedef word_t sent_t;

/* How a level is done. */
enum way {
    WAY_PUSH,        /* the only one that lists the next frontier as it goes */
    WAY_PUSH_WIDELY, /* touches only `fresh`, which then holds some lanes that are not */
    WAY_PULL,
    WAY_PULL_ALL,
};

struct tally {
    _Alignas(CACHE_LINE) word_t advanced;
};

struct state {
    word_t *seen;     /* steady during a level */
    word_t *fresh;    /* what the level adds */
    uint32_t *depths; /* for one lane */
    word_t *planes[MAX_PLANES];
    word_t plane_lanes[MAX_PLANES]; /* the lanes whose current level has that bit */
    unsigned planes_used;

    struct frontier frontiers[2];
    unsigned current;
    struct frontier unfinished;
    struct frontier visited; /* by any lane; kept only while it is listed */
    struct hubs hubs;
    uint64_t frontier_edges; /* 0 if they are few */
    enum way way;

    uint32_t levels[LANES]; /* the deepest that each lane has reached */
    struct tally *tallies;  /* by worker */
    struct reach *reaches;  /* by worker, then lane */
};

struct kernel {
    const word_t *seen;
    word_t *fresh;
    word_t idle;
    enum way way;
    struct sink sink;
};

#include "scheduler/hubs.h"

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return kernel->seen[source];
}

ALWAYS_INLINE message_t rule_carry(const struct kernel *kernel, message_t message,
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

ALWAYS_INLINE message_t rule_open(const struct kernel *kernel, vertex_t target)
{
    return (kernel->way == WAY_PUSH_WIDELY ? 0 : kernel->seen[target]) | kernel->idle;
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
    word_t gained = total & (word_t)~rule_open(kernel, target);
    word_t *fresh = &kernel->fresh[target];
    bool first = false;
    if (!shared) {
        first = gained && !*fresh;
        *fresh |= gained;
    } else if (gained && gained & ~__atomic_load_n(fresh, __ATOMIC_RELAXED)) {
        first = !__atomic_fetch_or(fresh, gained, __ATOMIC_RELAXED);
    }
    if (kernel->way == WAY_PUSH) {
        sink_add_if(&kernel->sink, target, first);
    }
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    return kernel->way == WAY_PUSH_WIDELY ? &kernel->fresh[vertex] : &kernel->seen[vertex];
}

ALWAYS_INLINE void open_kernel(struct kernel *kernel, const struct work *work, enum way way)
{
    struct state *state = work->state;
    kernel->seen = state->seen;
    kernel->fresh = state->fresh;
    kernel->idle = (word_t)~work->context->live;
    kernel->way = way;
    sink_open(&kernel->sink, &state->frontiers[!state->current], work->alone);
}

static void push(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PUSH);
    if (work->alone) {
        traverse_push(&kernel, edges, true);
    } else {
        traverse_push(&kernel, edges, false);
    }
    sink_flush(&kernel.sink);
}

static void push_widely(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PUSH_WIDELY);
    traverse_push(&kernel, edges, work->alone);
}

static void pull(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PULL);
    traverse_pull_lazily(&kernel, edges, work->alone);
}

static void open_hubs(const struct work *work, uint64_t first, uint64_t end, const rank_t *ranks)
{
    (void)ranks;
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PULL_ALL);
    hubs_open(&kernel, &((const struct state *)work->state)->hubs, first, end);
}

static void pull_all(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PULL_ALL);
    hubs_pull(&kernel, &((const struct state *)work->state)->hubs, work, edges);
}

static void apply_hubs(const struct work *work, uint64_t first, uint64_t end, const rank_t *ranks)
{
    (void)ranks;
    struct kernel kernel;
    open_kernel(&kernel, work, WAY_PULL_ALL);
    hubs_apply(&kernel, &((const struct state *)work->state)->hubs, first, end);
}

/* Sets the bits of [first, end) to whether those words, under the mask, differ from `value`. */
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
                            const rank_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    mark_unequal(state->unfinished.bits, state->seen, first, end, (word_t)work->context->live,
                 (word_t)work->context->live);
}

struct settling {
    const struct state *state;
    word_t advanced;
};

ALWAYS_INLINE void settle_vertex(void *context, vertex_t vertex)
{
    struct settling *settling = context;
    const struct state *state = settling->state;
    word_t fresh = state->fresh[vertex];
    state->fresh[vertex] = 0;
    state->seen[vertex] |= fresh;
    settling->advanced |= fresh;
    if (LANES == 1) {
        state->depths[vertex] = state->levels[0] + 1;
        return;
    }
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        if (state->plane_lanes[plane]) {
            state->planes[plane][vertex] |= fresh & state->plane_lanes[plane];
        }
    }
}

/* The same for a whole range, in loops that vectorise. */
static word_t settle_range(const struct state *state, uint64_t first, uint64_t end)
{
    word_t *restrict fresh = state->fresh;
    word_t *restrict seen = state->seen;
    word_t advanced = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        fresh[vertex] &= (word_t)~seen[vertex];
        seen[vertex] |= fresh[vertex];
        advanced |= fresh[vertex];
    }
    mark_unequal(state->frontiers[!state->current].bits, fresh, first, end, (word_t)-1, 0);
    if (LANES == 1) {
        uint32_t *restrict depths = state->depths;
        uint32_t level = state->levels[0] + 1;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            depths[vertex] |= level * fresh[vertex];
        }
    }
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        word_t *restrict bits = state->planes[plane];
        word_t lanes = state->plane_lanes[plane];
        for (uint64_t vertex = first; lanes && vertex < end; vertex++) {
            bits[vertex] |= fresh[vertex] & lanes;
        }
    }
    memset(fresh + first, 0, (end - first) * sizeof *fresh);
    return advanced;
}

static void settle(const struct work *work, uint64_t first, uint64_t end, const rank_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    const struct frontier *next = &state->frontiers[!state->current];
    struct settling settling = {state, 0};
    if (frontier_is_listed(next)) {
        frontier_each(next, first, end, settle_vertex, &settling);
    } else {
        settling.advanced = settle_range(state, first, end);
    }
    state->tallies[work->worker].advanced |= settling.advanced;
}

static void choose_planes(struct state *state, lane_mask live)
{
    memset(state->plane_lanes, 0, sizeof state->plane_lanes);
    LANES_EACH (lane, LANES == 1 ? 0 : live) {
        uint32_t level = state->levels[lane] + 1;
        state->planes_used = MAX(state->planes_used, util_bit_length(level));
        for (; level; level &= level - 1) {
            state->plane_lanes[__builtin_ctz(level)] |= (word_t)lane_bit(lane);
        }
    }
}

static void note_visited(struct state *state, const struct frontier *frontier)
{
    if (!frontier_is_listed(frontier) || !frontier_is_listed(&state->visited)) {
        frontier_unlist(&state->visited);
        return;
    }
    struct sink sink;
    sink_open(&sink, &state->visited, true);
    for (uint64_t i = 0; i < frontier->count; i++) {
        sink_add_if(&sink, frontier->list[i], true);
    }
    sink_flush(&sink);
}

static const struct search *search_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}

static void judge(struct context *context, lane_mask lanes, lane_mask advanced)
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
        advanced |= state->tallies[worker].advanced;
        state->tallies[worker].advanced = 0;
    }
    LANES_EACH (lane, advanced) {
        state->levels[lane]++;
    }
    frontier_clear(&state->frontiers[state->current]);
    state->current = !state->current;
    note_visited(state, &state->frontiers[state->current]);
    judge(context, context->live, advanced);
}

/* Lists begin with the greatest hubs, so a pull stops early only if every lane has seen many. */
static bool stops_early(const struct context *context)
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

static enum way choose_way(const struct context *context)
{
    const struct state *state = context->state;
    if (!state->frontier_edges) {
        return WAY_PUSH;
    }
    uint64_t unfinished = program_count_edges(context, &state->unfinished, SIDE_IN);
    if (state->frontier_edges * PULL_RATIO <= unfinished) {
        return WAY_PUSH_WIDELY;
    }
    return state->hubs.count > 0 && unfinished > context->graph->entries / 2 &&
                   !stops_early(context)
               ? WAY_PULL_ALL
               : WAY_PULL;
}

static bool visit(struct state *state, struct step *step)
{
    if (state->way != WAY_PUSH) {
        frontier_unlist(&state->frontiers[!state->current]);
    }
    if (state->way == WAY_PULL) {
        step->extent = EDGES_FIRST;
        return step_visit(step, pull, SIDE_IN, &state->unfinished);
    }
    if (state->way == WAY_PULL_ALL) {
        step->fold = state->hubs.count;
        return step_visit(step, pull_all, SIDE_IN, NULL);
    }
    return step_visit(step, state->way == WAY_PUSH ? push : push_widely, SIDE_OUT,
                      &state->frontiers[state->current]);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    const struct frontier *current = &state->frontiers[state->current];
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        /* Finding the unfinished vertices takes a sweep, which a small frontier must not cost. */
        state->frontier_edges = current->count * context->graph->max_degree > vertices / PULL_RATIO
                                    ? program_count_edges(context, current, SIDE_OUT)
                                    : 0;
        state->frontier_edges *= state->frontier_edges > vertices / PULL_RATIO;
        return step_sweep(step, find_unfinished, state->frontier_edges ? vertices : 0);
    case 1:
        state->way = choose_way(context);
        return step_sweep(step, open_hubs, state->way == WAY_PULL_ALL ? state->hubs.count : 0);
    case 2:
        return visit(state, step);
    case 3:
        return step_sweep(step, apply_hubs, state->way == WAY_PULL_ALL ? state->hubs.count : 0);
    case 4:
        choose_planes(state, context->live);
        return step_sweep(step, settle, frontier_span(&state->frontiers[!state->current]));
    default:
        end_level(context);
        return false;
    }
}

static void clear_lanes(const struct work *work, uint64_t first, uint64_t end, const rank_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    word_t kept = (word_t)~work->context->reused;
    for (unsigned plane = 0; plane <= state->planes_used; plane++) {
        word_t *words = plane < state->planes_used ? state->planes[plane] : state->seen;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            words[vertex] &= kept;
        }
    }
    if (LANES == 1) {
        memset(state->depths + first, 0, (end - first) * sizeof *state->depths);
    }
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    if (stage == 0) {
        return step_sweep(step, clear_lanes, context->reused ? context->graph->vertices : 0);
    }
    frontier_unlist(&state->unfinished);
    LANES_EACH (lane, context->joining) {
        vertex_t source = search_of(context, lane)->source;
        state->levels[lane] = 0;
        state->seen[source] |= (word_t)lane_bit(lane);
        frontier_add(&state->frontiers[state->current], &(vertex_t){source}, 1, true);
        frontier_add(&state->visited, &(vertex_t){source}, 1, true);
    }
    judge(context, context->joining, context->joining);
    return false;
}

static uint32_t depth_of(const struct state *state, vertex_t vertex, lane_mask lane)
{
    uint32_t depth = LANES == 1 ? state->depths[vertex] : 0;
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        depth |= (uint32_t)(state->planes[plane][vertex] >> lane & 1) << plane;
    }
    return depth;
}

static void count_depth(struct reach *reach, uint32_t depth, uint32_t bin_width, uint64_t count)
{
    reach->count += count;
    reach->sum += (double)(count * depth);
    reach->bins[depth / bin_width] += count;
}

static void extract_sparse(const struct state *state, lane_mask lane, struct answer *answer)
{
    uint32_t bin_width = search_bin_width(state->levels[lane]);
    answer->count = 0;
    for (uint64_t i = 0; i < state->visited.count; i++) {
        vertex_t vertex = state->visited.list[i];
        if (state->seen[vertex] & lane_bit(lane)) {
            uint32_t depth = depth_of(state, vertex, lane);
            count_depth(&state->reaches[lane], depth, bin_width, 1);
            search_set(answer->type, answer->values, answer->count, depth);
            answer->vertices[answer->count++] = vertex;
        }
    }
}

/* The usual case on a small-world graph is under 16 levels. Then depths are put together as bytes,
 * for the eight lanes of one byte of the words at a time, in loops that vectorise. */
#define SHALLOW_PLANES 4U
#define SHALLOW_RUN 2048U

struct slices {
    uint8_t seen[SHALLOW_RUN];
    uint8_t planes[SHALLOW_PLANES][SHALLOW_RUN];
};

ALWAYS_INLINE void slice(uint8_t *restrict bytes, const word_t *words, size_t count, unsigned shift)
{
    for (size_t i = 0; i < count; i++) {
        bytes[i] = (uint8_t)(words[i] >> shift);
    }
}

static void count_shallow(const uint8_t *depths, size_t count, uint8_t depth, struct reach *reach)
{
    enum {
        COLUMNS = 32
    };
    uint8_t columns[COLUMNS] = {0};
    uint64_t found = 0;
    for (; count >= COLUMNS; count -= COLUMNS, depths += COLUMNS) {
#pragma omp simd
        for (size_t i = 0; i < COLUMNS; i++) {
            columns[i] += depths[i] == depth;
        }
    }
    for (size_t i = 0; i < COLUMNS; i++) {
        found += columns[i];
    }
    while (count > 0) {
        found += depths[--count] == depth;
    }
    count_depth(reach, depth, 1, found);
}

static void extract_shallow(const struct work *work, lane_mask lanes, uint64_t first, size_t count)
{
    const struct state *state = work->state;
    unsigned shift = (unsigned)__builtin_ctzll(lanes) & ~7U;
    struct slices slices;
    slice(slices.seen, state->seen + first, count, shift);
    for (unsigned plane = 0; LANES > 1 && plane < SHALLOW_PLANES; plane++) {
        if (plane < state->planes_used) {
            slice(slices.planes[plane], state->planes[plane] + first, count, shift);
        } else {
            memset(slices.planes[plane], 0, count);
        }
    }
    LANES_EACH (lane, lanes) {
        uint8_t *restrict depths = (uint8_t *)work->context->lanes[lane].answer->values + first;
        const uint32_t *own = state->depths + (LANES == 1 ? first : 0);
        uint8_t bit = (uint8_t)lane_bit(lane - shift);
        for (size_t i = 0; i < count; i++) {
            uint8_t depth = LANES == 1 ? (uint8_t)own[i] : 0;
            for (unsigned plane = 0; LANES > 1 && plane < SHALLOW_PLANES; plane++) {
                depth |= slices.planes[plane][i] & bit ? 1U << plane : 0;
            }
            depths[i] = depth | (slices.seen[i] & bit ? 0 : UINT8_MAX);
        }
        for (uint8_t depth = 0; depth <= (uint8_t)state->levels[lane]; depth++) {
            count_shallow(depths, count, depth, &state->reaches[work->worker * LANES + lane]);
        }
    }
}

static void extract(const struct work *work, uint64_t first, uint64_t end, const rank_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    lane_mask shallow = 0;
    LANES_EACH (lane, work->context->finished) {
        const struct answer *answer = work->context->lanes[lane].answer;
        struct reach *reach = &state->reaches[(size_t)work->worker * LANES + lane];
        if (!answer || answer->shape != ANSWER_DENSE) {
            continue;
        }
        if (state->levels[lane] >> SHALLOW_PLANES == 0) {
            shallow |= lane_bit(lane);
            continue;
        }
        uint32_t bin_width = search_bin_width(state->levels[lane]);
        for (uint64_t vertex = first; vertex < end; vertex++) {
            bool seen = state->seen[vertex] & lane_bit(lane);
            uint32_t depth = depth_of(state, (vertex_t)vertex, lane);
            count_depth(reach, depth, bin_width, seen);
            search_set(answer->type, answer->values, vertex, seen ? (double)depth : INFINITY);
        }
    }
    for (; first < end; first += SHALLOW_RUN) {
        for (unsigned shift = 0; shift < LANES; shift += 8) {
            lane_mask eight = shallow & (lane_mask)UINT8_MAX << shift;
            if (eight) {
                extract_shallow(work, eight, first, MIN(end - first, SHALLOW_RUN));
            }
        }
    }
}

static bool begin_answers(struct context *context, struct step *step)
{
    const struct state *state = context->state;
    uint64_t dense = 0;
    LANES_EACH (lane, context->finished) {
        struct reach bound = {.count = state->visited.count, .max = state->levels[lane]};
        struct answer *answer = context->lanes[lane].answer =
            search_create_answer(context->graph, search_of(context, lane), &bound, true);
        if (answer && answer->shape == ANSWER_SPARSE) {
            extract_sparse(state, lane, answer);
        } else {
            dense = context->graph->vertices;
        }
    }
    return step_sweep(step, extract, dense);
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    if (stage == 0) {
        return begin_answers(context, step);
    }
    const struct state *state = context->state;
    LANES_EACH (lane, context->finished) {
        struct answer *answer = context->lanes[lane].answer;
        struct reach reach = search_merge(state->reaches + lane, context->workers, LANES);
        reach.max = state->levels[lane];
        algorithm_keep_answer(&context->lanes[lane],
                              answer && search_summarise(answer, search_of(context, lane), &reach));
    }
    return false;
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->tallies = arena_take(arena, context->workers, sizeof *state->tallies);
    state->reaches = arena_take(arena, (uint64_t)context->workers * LANES, sizeof *state->reaches);
    frontier_lay_out(&state->frontiers[0], vertices, arena);
    frontier_lay_out(&state->frontiers[1], vertices, arena);
    frontier_lay_out(&state->unfinished, vertices, arena);
    frontier_lay_out(&state->visited, vertices, arena);
    state->seen = arena_take(arena, vertices, sizeof(word_t));
    state->fresh = arena_take(arena, vertices, sizeof(word_t));
    hubs_lay_out(&state->hubs, context, LANES == 1 ? 0 : vertices * sizeof(word_t) / 2, arena);
    state->depths = arena_take(arena, LANES == 1 ? vertices : 0, sizeof *state->depths);
    for (unsigned plane = 0; LANES > 1 && plane < util_bit_length(vertices); plane++) {
        state->planes[plane] = arena_take(arena, vertices, sizeof(word_t));
    }
}

PROGRAM_CHECK_STATE(struct state);

const struct program SIMD_NAME(KERNEL) = {
    sizeof(struct state), sizeof(uint32_t), lay_out, join, iterate, finish,
};
