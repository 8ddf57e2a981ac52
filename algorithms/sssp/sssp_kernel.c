/* Shortest paths by relaxing edges in place until nothing changes, with one job in each SIMD lane.
 *
 * A step pushes from the vertices that changed. If those have much of the graph's edges, it pulls
 * over the whole graph instead. With a single lane, far vertices also wait until the near ones are
 * settled, as in Meyer and Sanders's delta-stepping, with one bucket that slides. That makes road
 * networks cheap.
 *
 * No new distance can be below the least distance that changed in the last step. So a pull skips
 * each edge that weighs more than its target's distance minus that least distance (Chakaravarthy
 * and others). That is true of most edges of a hub.
 *
 * Adding a weight never lowers a distance, even in floating point, so every order of relaxing ends
 * at the same values. */
#include <float.h>

#include "algorithms/common/bucket_width.h"
#include "algorithms/common/lanes.h"
#include "algorithms/common/search.h"

#ifdef LANE_U32
#define WEIGHTS EDGES_INTEGERS
#define WEIGHT_OF(edges, entry) ((edges)->weight.integer[entry])
typedef uint64_t distance_sum;
#else
#define WEIGHTS EDGES_REALS
#define WEIGHT_OF(edges, entry) ((edges)->weight.real[entry])
typedef double distance_sum;
#endif

/* A step pulls if the active vertices have more than 1 / PULL_RATIO of all edges. */
#define PULL_RATIO 3
/* This many neighbours of a long list are tried first, to get a bound by which to filter the
 * rest. */
#define SAMPLE_SIZE 16U
#define FLAG_RUN 32U

typedef lanes_t message_t;
typedef lanes_t sent_t;

struct worker_totals {
    _Alignas(CACHE_LINE) lane_mask changed;
    lanes_t least; /* of the changed distances */
};

struct state {
    lanes_t *distances;
    lanes_t limits; /* only distances below these matter; 0 in idle lanes */
    lane_t unreached;
    lanes_t far; /* in every lane, the greatest finite distance */

    struct frontier frontiers[3];
    struct frontier *changed; /* the vertices that changed and have not been relaxed since */
    struct frontier *active;
    struct frontier *spare;
    /* Receives the vertices that change in a step. It is `changed` itself, except where an exchange
     * would then send the other ranks every vertex that waits in `changed`. */
    struct frontier *new_changes;

    lanes_t least;
    struct bucket_width bucket;
    double bucket_span; /* from `least` to the greatest distance in the bucket, at most */
    uint64_t *relaxed;  /* with a single lane: a bitmap of the vertices that have been active */

    struct worker_totals *worker_totals; /* by worker */
    struct distance_stats *worker_stats; /* by worker, then lane */
    struct distance_stats lane_stats[LANES];
    uint64_t rows[LANES]; /* how many rows each sparse result has so far */
};

struct kernel {
    lanes_t limits;
    lanes_t *distances;
    lane_mask changed;
    lanes_t least;
    /* Whether a message lowers a distance is unpredictable. So a push that runs alone lists the
     * targets that it lowers without a branch, over the neighbours that it has finished with. */
    bool unpredictable;
    vertex_t *lowered;
    size_t lowered_count;
    struct frontier_buffer buffer;
};

#include "scheduler/program/scan.h"

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return lanes_load_relaxed(&kernel->distances[source]);
}

ALWAYS_INLINE message_t rule_cross_edge(const struct kernel *kernel, message_t message,
                                        const struct edges *edges, size_t entry)
{
    (void)kernel;
    return lanes_shift(message, WEIGHT_OF(edges, entry));
}

ALWAYS_INLINE message_t rule_combine(message_t a, message_t b)
{
    return lanes_min(a, b);
}

ALWAYS_INLINE message_t rule_load(const message_t *from)
{
    return lanes_load(from);
}

ALWAYS_INLINE void rule_store(message_t *to, message_t message)
{
    lanes_store(to, message);
}

ALWAYS_INLINE message_t rule_mask(message_t message, size_t place)
{
#ifdef LANE_U32
    static const lane_t masks[] = {0, 0, 0, 0, UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX};
    for (int i = 0; i < PARTS; i++) {
        message.part[i] |= masks[place];
    }
    return message;
#else
    static const lane_t masks[] = {-0.0, -0.0, -0.0, -0.0, INFINITY, INFINITY, INFINITY, INFINITY};
    return lanes_shift(message, masks[place]);
#endif
}

ALWAYS_INLINE message_t rule_initial_total(const struct kernel *kernel, vertex_t target)
{
    (void)target;
    return lanes_load(&kernel->limits);
}

ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, message_t total)
{
    (void)kernel;
    (void)total;
    return false;
}

static void atomic_lower(lanes_t *distances, const lanes_t *total, lane_mask lanes)
{
    LANES_EACH (lane, lanes) {
        lane_t *distance = &distances->lane[lane];
        lane_t offer = total->lane[lane];
        lane_t old;
        __atomic_load(distance, &old, __ATOMIC_RELAXED);
        while (offer < old && !__atomic_compare_exchange(distance, &old, &offer, true,
                                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
        }
    }
}

/* For a single lane on a single thread. `least` and `changed` are left to note_lowered. */
ALWAYS_INLINE void lower_without_branch(struct kernel *kernel, vertex_t target, lane_t offer)
{
    lane_t *distance = &kernel->distances[target].lane[0];
    bool lower = (offer < *distance) & (offer < kernel->limits.lane[0]);
    *distance = lanes_select(lower, offer, *distance);
    kernel->lowered[kernel->lowered_count] = target;
    kernel->lowered_count += lower;
}

ALWAYS_INLINE void note_lowered(struct kernel *kernel)
{
    lane_t least = kernel->least.lane[0];
    for (size_t i = 0; i < kernel->lowered_count; i++) {
        least = MIN(least, kernel->distances[kernel->lowered[i]].lane[0]);
    }
    kernel->least.lane[0] = least;
    kernel->changed |= kernel->lowered_count > 0;
    frontier_add_alone(kernel->buffer.frontier, kernel->lowered, kernel->lowered_count);
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, message_t total, bool shared,
                              uint64_t piece)
{
    (void)piece;
    if (LANES == 1 && kernel->unpredictable) {
        lower_without_branch(kernel, target, total.lane[0]);
        return;
    }
    lanes_t *distances = &kernel->distances[target];
    lanes_t old = lanes_load_relaxed(distances);
    lane_mask lower = lanes_less(total, lanes_min(old, lanes_load(&kernel->limits)));
    if (LIKELY(!lower)) {
        return;
    }
    if (shared) {
        lanes_t offer;
        lanes_store(&offer, total);
        atomic_lower(distances, &offer, lower);
    } else {
        lanes_store_relaxed(distances, lanes_choose(lower, total, old));
    }
    kernel->changed |= lower;
    lanes_t least = lanes_load(&kernel->least);
    lanes_store(&kernel->least, lanes_choose(lower, lanes_min(least, total), least));
    frontier_buffer_add_if(&kernel->buffer, target, true);
}

ALWAYS_INLINE void rule_apply_run(struct kernel *kernel, vertex_t first, size_t count,
                                  const message_t *totals)
{
    for (size_t i = 0; i < count; i++) {
        rule_apply(kernel, first + (vertex_t)i, lanes_load(&totals[i]), false, EDGES_WHOLE);
    }
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    return &kernel->distances[vertex];
}

ALWAYS_INLINE void open_kernel(struct kernel *kernel, const struct work *work)
{
    const struct state *state = work->state;
    kernel->limits = state->limits;
    kernel->distances = state->distances;
    kernel->changed = 0;
    kernel->unpredictable = false;
    kernel->least = state->worker_totals[work->worker].least;
    frontier_buffer_open(&kernel->buffer, state->new_changes, work->alone, work->buffers[0]);
}

ALWAYS_INLINE void close_kernel(struct kernel *kernel, const struct work *work)
{
    struct worker_totals *totals =
        &((const struct state *)work->state)->worker_totals[work->worker];
    totals->changed |= kernel->changed;
    totals->least = kernel->least;
    frontier_buffer_flush(&kernel->buffer);
}

static void push(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work);
    if (LANES == 1 && work->alone) {
        kernel.unpredictable = true;
        kernel.lowered = edges->neighbor;
        kernel.lowered_count = 0;
        traverse_push(&kernel, edges, true);
        note_lowered(&kernel);
    } else {
        traverse_push(&kernel, edges, work->alone);
    }
    close_kernel(&kernel, work);
}

static void postpone(const struct work *work, const vertex_t *vertices, size_t count)
{
    struct kernel kernel;
    open_kernel(&kernel, work);
    for (size_t i = 0; i < count; i++) {
        kernel.least = lanes_min(kernel.least, kernel.distances[vertices[i]]);
        frontier_buffer_add_if(&kernel.buffer, vertices[i], true);
    }
    kernel.changed = 1;
    close_kernel(&kernel, work);
}

/* The most that an edge of the list can weigh and still lower its owner's distance. */
ALWAYS_INLINE lane_t heaviest_useful(const struct kernel *kernel, const struct edges *edges,
                                     size_t list, lanes_t least)
{
    lanes_t known = lanes_min(rule_send(kernel, edges->owner[list]), lanes_load(&kernel->limits));
    size_t first = edges->start[list];
    if (edges->length[list] >= 2 * SAMPLE_SIZE) {
        for (size_t entry = first; entry < first + SAMPLE_SIZE; entry++) {
            lanes_t sent = rule_send(kernel, edges->neighbor[entry]);
            known = lanes_min(known, rule_cross_edge(kernel, sent, edges, entry));
        }
    }
#ifdef LANE_F64
    /* The sum may have been rounded down, and the edge that gave it must be kept. */
    for (int i = 0; i < PARTS; i++) {
        known.part[i] *= 1 + 4 * DBL_EPSILON;
    }
#endif
    return lanes_widest_gap(known, lanes_min(known, least));
}

static void drop_heavy(const struct kernel *kernel, const struct state *state, struct edges *edges)
{
    uint8_t flags[EDGES_MAX_ENTRIES + FLAG_RUN];
    lanes_t least = lanes_load(&state->least);
    for (size_t list = 0; list < edges->lists; list++) {
        lane_t heaviest = heaviest_useful(kernel, edges, list, least);
        /* A run may overwrite the next list's flags, which is harmless because those are written
         * later. */
        for (size_t entry = edges->start[list], end = edges->start[list + 1]; entry < end;
             entry += FLAG_RUN) {
#pragma omp simd
            for (size_t i = 0; i < FLAG_RUN; i++) {
                flags[entry + i] = WEIGHT_OF(edges, entry + i) <= heaviest;
            }
        }
    }
    scan_filter_entries(edges, flags, LANE_BYTES > sizeof(uint32_t));
}

static void pull(const struct work *work, struct edges *edges)
{
    struct kernel kernel;
    open_kernel(&kernel, work);
    drop_heavy(&kernel, work->state, edges);
    scan_pull(&kernel, work, edges);
    close_kernel(&kernel, work);
}

static void merge(const struct work *work, const struct rows *rows)
{
    struct kernel kernel;
    open_kernel(&kernel, work);
    const lanes_t *offers = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        rule_apply(&kernel, rows_place(rows, i), lanes_load(&offers[i]), false, EDGES_WHOLE);
    }
    close_kernel(&kernel, work);
}

ALWAYS_INLINE void keep_vertex(void *buffer, vertex_t vertex)
{
    frontier_buffer_add_if(buffer, vertex, true);
}

static void keep_new_changes(const struct work *work, uint64_t first, uint64_t end,
                             const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    struct frontier_buffer buffer;
    frontier_buffer_open(&buffer, state->changed, work->alone, work->buffers[0]);
    frontier_each(state->new_changes, first, end, keep_vertex, &buffer);
    frontier_buffer_flush(&buffer);
}

struct partition {
    struct kernel far;
    struct frontier_buffer near;
    double bucket_end; /* the greatest distance in the bucket */
};

ALWAYS_INLINE void partition_vertex(void *context, vertex_t vertex)
{
    struct partition *partition = context;
    lane_t distance = partition->far.distances[vertex].lane[0];
    bool near = distance <= partition->bucket_end;
    bool far = !near & (distance < partition->far.limits.lane[0]);
    frontier_buffer_add_if(&partition->near, vertex, near);
    frontier_buffer_add_if(&partition->far.buffer, vertex, far);
    lane_t least = partition->far.least.lane[0];
    partition->far.least.lane[0] = MIN(least, far ? distance : least);
    partition->far.changed |= far;
}

/* Splits the spare frontier. The vertices in the bucket become active, and the others keep
 * waiting. */
static void fill_bucket(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    struct partition partition;
    open_kernel(&partition.far, work);
    frontier_buffer_open(&partition.near, state->active, work->alone, work->buffers[1]);
    partition.bucket_end = state->least.lane[0] + state->bucket.width;
    frontier_each(state->spare, first, end, partition_vertex, &partition);
    frontier_buffer_flush(&partition.near);
    close_kernel(&partition.far, work);
}

struct selection {
    const lanes_t *distances;
    lane_t bucket_end;
    lane_t limit;
    lane_t least;    /* the least distance of the vertices that keep waiting */
    lane_t greatest; /* the greatest distance of the others */
};

/* A vertex at or past the limit no longer matters. It is selected too, so that it stops waiting. */
ALWAYS_INLINE void choose_near(void *context, const vertex_t *members, size_t count, uint8_t *flags)
{
    struct selection *selection = context;
    lane_bits_t distances[64];
    for (size_t i = 0; i < count; i++) {
        distances[i] = lanes_bits(selection->distances[members[i]].lane[0]);
    }
    const lane_bits_t bucket_end = lanes_bits(selection->bucket_end);
    const lane_bits_t limit = lanes_bits(selection->limit);
    lane_bits_t least = lanes_bits(selection->least);
    lane_bits_t greatest = lanes_bits(selection->greatest);
    for (size_t i = 0; i < count; i++) {
        lane_bits_t distance = distances[i];
        lane_bits_t near = -(lane_bits_t)(distance <= bucket_end);
        flags[i] = (near & 1) | (distance >= limit);
        least = MIN(least, distance | near);
        greatest = MAX(greatest, distance & near);
    }
    selection->least = lanes_from_bits(least);
    selection->greatest = lanes_from_bits(greatest);
}

/* Does what fill_bucket does, for few vertices. Those that keep waiting stay in `changed`. */
static void fill_small_bucket(struct state *state)
{
    lane_t far = state->far.lane[0];
    struct selection selection = {state->distances,
                                  (lane_t)fmin(state->least.lane[0] + state->bucket.width, far),
                                  state->limits.lane[0], far, state->least.lane[0]};
    frontier_move(state->changed, state->active, choose_near, &selection);
    state->bucket_span = selection.greatest - state->least.lane[0];
    state->worker_totals[0].least.lane[0] = selection.least;
    state->worker_totals[0].changed = state->changed->count > 0;
}

/* Each limit lies just above the target's distance, because tracing the path must be able to choose
 * among all shortest paths. */
static void set_limits(const struct context *context)
{
    struct state *state = context->state;
    state->limits = (lanes_t){0};
    LANES_EACH (lane, context->live) {
        vertex_t target = search_of(context, lane)->target;
        lane_t bound =
            target == VERTEX_NONE ? state->unreached : state->distances[target].lane[lane];
#ifdef LANE_U32
        state->limits.lane[lane] = MIN(bound + 1, state->unreached);
#else
        state->limits.lane[lane] = nextafter(bound, INFINITY);
#endif
    }
}

static void adapt_bucket(const struct context *context)
{
    struct state *state = context->state;
    lane_t next = state->far.lane[0];
    for (unsigned worker = 0; worker < context->workers; worker++) {
        next = MIN(next, state->worker_totals[worker].least.lane[0]);
    }
    bucket_width_adapt(&state->bucket,
                       (struct bucket_step){frontier_mark(state->active, state->relaxed),
                                            state->changed->count, state->bucket_span,
                                            next - state->least.lane[0]});
}

static bool relax(const struct context *context, struct step *step)
{
    struct state *state = context->state;
    const struct graph_facts *graph = context->graph;
    uint64_t edges = program_bound_edges(context, state->active);
    if (edges > graph->entries / PULL_RATIO) {
        edges = program_count_edges(context, state->active, SIDE_OUT);
    }
    if (LANES == 1) {
        adapt_bucket(context);
    }
    frontier_clear(state->spare);
    step->weights = WEIGHTS;
    if (edges <= graph->entries / PULL_RATIO) {
        state->new_changes = LANES == 1 && graph->ranks > 1 ? state->spare : state->changed;
        step->postpone = LANES == 1 ? postpone : NULL;
        return step_visit(step, push, SIDE_OUT, state->active);
    }
    /* A pull relaxes the waiting vertices' edges too. */
    frontier_clear(state->changed);
    step->again = true;
    return step_visit(step, pull, SIDE_IN, NULL);
}

static void check_finished(struct context *context)
{
    struct state *state = context->state;
    lane_mask changed = 0;
    state->least = state->far;
    for (struct worker_totals *totals = state->worker_totals;
         totals < state->worker_totals + context->workers; totals++) {
        changed |= totals->changed;
        state->least = lanes_min(state->least, totals->least);
        *totals = (struct worker_totals){0, state->far};
    }
    context->finished = context->live & ~changed;
    frontier_clear(state->active);
    frontier_clear(state->spare);
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    if (stage == 0) {
        set_limits(context);
        state->new_changes = state->changed;
        if (LANES == 1 && frontier_is_listed(state->changed) &&
            state->changed->count <= FRONTIER_LONG_LIST) {
            fill_small_bucket(state);
            return true;
        }
        state->bucket_span = state->bucket.width;
        struct frontier **receiver = LANES == 1 ? &state->spare : &state->active;
        struct frontier *empty = *receiver;
        *receiver = state->changed;
        state->changed = state->new_changes = empty;
        return step_sweep(step, fill_bucket, frontier_span(state->spare));
    }
    if (stage == 1) {
        return relax(context, step);
    }
    if (stage == 2 && context->graph->ranks > 1) {
        return step_merge(step, state->distances, context->graph->vertices, sizeof(lanes_t), merge,
                          state->new_changes);
    }
    if (stage == 3) {
        return step_sweep(step, keep_new_changes, frontier_span(state->spare));
    }
    check_finished(context);
    return false;
}

static void clear_lanes(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    lane_mask cleared = work->context->joining | ~work->context->live;
    lanes_t unreached = lanes_shift((lanes_t){0}, state->unreached);
    for (lanes_t *distances = state->distances + first; distances < state->distances + end;
         distances++) {
        /* Reading untouched memory before writing it would cause two page faults. */
        lanes_store(distances,
                    ~cleared ? lanes_choose(cleared, unreached, lanes_load(distances)) : unreached);
    }
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    if (stage == 0) {
#ifdef LANE_U32
        /* This leaves room to add a weight without wrapping around. */
        state->unreached = UINT32_MAX - 1 - (uint32_t)context->graph->max_weight;
        state->far = lanes_shift((lanes_t){0}, state->unreached);
#else
        state->unreached = INFINITY;
        state->far = lanes_shift((lanes_t){0}, DBL_MAX);
#endif
        return step_sweep(step, clear_lanes, context->graph->vertices);
    }
    LANES_EACH (lane, context->joining) {
        vertex_t source = search_of(context, lane)->source;
        state->distances[source].lane[lane] = 0;
        state->least.lane[lane] = 0;
        frontier_add(state->changed, &source, 1, true);
    }
    state->bucket = bucket_width_begin(context->graph);
    for (unsigned worker = 0; worker < context->workers; worker++) {
        state->worker_totals[worker].least = state->far;
    }
    return false;
}

static void compute_stats(const struct work *work, uint64_t first, uint64_t end,
                          const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    uint32_t counts[LANES] = {0};
    lane_t maxima[LANES] = {0};
    distance_sum sums[LANES] = {0};
    lane_t unreached = state->unreached;
    for (uint64_t vertex = first; vertex < end; vertex++) {
#if LANES > 1
#pragma omp simd
#endif
        for (int i = 0; i < LANES; i++) {
            lane_t distance = state->distances[vertex].lane[i];
            counts[i] += distance < unreached;
            distance = distance < unreached ? distance : 0;
            maxima[i] = MAX(maxima[i], distance);
            sums[i] += distance;
        }
    }
    LANES_EACH (lane, work->context->finished) {
        struct distance_stats *stats = &state->worker_stats[(size_t)work->worker * LANES + lane];
        stats->count += counts[lane];
        stats->max = fmax(stats->max, maxima[lane]);
        stats->sum += (double)sums[lane];
    }
}

ALWAYS_INLINE void extract_dense(const struct state *state, lane_mask lane, uint64_t first,
                                 uint64_t end, const struct memory_result *result)
{
#ifdef LANE_U32
    search_store_range(result, first, end, (const uint32_t *)state->distances + lane, LANES, 0,
                       state->unreached);
#else
    for (uint64_t vertex = first; vertex < end; vertex++) {
        search_store_distance(result->type, result->values, vertex,
                              state->distances[vertex].lane[lane]);
    }
#endif
}

static void extract(const struct work *work, uint64_t first, uint64_t end,
                    const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct state *state = work->state;
    LANES_EACH (lane, work->context->finished) {
        const struct memory_result *result = work->context->lanes[lane].result;
        if (result && result->shape == RESULT_DENSE) {
            extract_dense(state, lane, first, end, result);
            continue;
        }
        for (uint64_t vertex = first; result && vertex < end; vertex++) {
            lane_t distance = state->distances[vertex].lane[lane];
            if (distance < state->unreached) {
                uint64_t row = __atomic_fetch_add(&state->rows[lane], 1, __ATOMIC_RELAXED);
                result->vertices[row] = (vertex_t)vertex;
                search_store_distance(result->type, result->values, row, distance);
            }
        }
    }
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    const struct graph_facts *graph = context->graph;
    LANES_EACH (lane, context->finished) {
        struct lane *job = &context->lanes[lane];
        struct distance_stats *total = &state->lane_stats[lane];
        if (stage == 1) {
            *total = search_merge_stats(state->worker_stats + lane, context->workers, LANES);
            state->rows[lane] = 0;
            job->result = search_create_result(graph, job->arguments, total, graph->whole_weights);
        } else if (stage == 2) {
            algorithm_keep_result_if(job, job->result &&
                                              search_summarise(job->result, job->arguments, total));
        }
    }
    return stage < 2 && step_sweep(step, stage == 0 ? compute_stats : extract, graph->vertices);
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->worker_totals = arena_take(arena, context->workers, sizeof *state->worker_totals);
    state->worker_stats =
        arena_take(arena, (uint64_t)context->workers * LANES, sizeof *state->worker_stats);
    for (size_t i = 0; i < COUNT_OF(state->frontiers); i++) {
        frontier_lay_out_long(&state->frontiers[i], context->graph, arena);
    }
    state->changed = &state->frontiers[0];
    state->active = &state->frontiers[1];
    state->spare = &state->frontiers[2];
    state->relaxed = arena_take(arena, LANES == 1 ? bitmap_bytes(vertices) : 0, 1);
    state->distances = arena_take(arena, vertices, sizeof *state->distances);
}

PROGRAM_CHECK_STATE(struct state);

const struct program SIMD_NAME(KERNEL) = {
    .state_size = sizeof(struct state),
    .result_size = sizeof(lane_t),
    .row_size = sizeof(lanes_t),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
};
