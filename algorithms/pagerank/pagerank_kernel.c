/* PageRank by synchronous pulling, as LDBC Graphalytics defines it, with one job in each SIMD lane.
 *
 * A vertex stores only its contribution, which is its score divided by the total weight of its
 * out-edges. That may be a float, but all sums are in doubles, and sums over all vertices are in
 * fixed point. So the way that the work is divided affects only the last digits of a double.
 *
 * A sink is a vertex whose out-weight is 0. It passes its score to the source vertices, or to all
 * vertices if there are no sources. */
#include <math.h>
#include <string.h>

#include "algorithms/common/sums.h"
#include "algorithms/pagerank/pagerank.h"
#include "storage/result/top_ten.h"

#define FIXED_ONE 0x1p61

#ifdef LANE_F32
#define VALUE_TYPE VALUE_F32
#define SCALE 1.0
/* Smaller contributions count as zero, before they become denormal and slow. */
#define MIN_CONTRIBUTION 1e-30
#else
#define VALUE_TYPE VALUE_F64
/* Contributions are scaled, so that dividing by the tiniest weight does not overflow. */
#define SCALE 0x1p-64
#define MIN_CONTRIBUTION 1e-305
#endif

typedef sums_t message_t;
typedef lanes_t sent_t;

struct worker_totals {
    _Alignas(CACHE_LINE) int64_t sink_score[LANES];
    int64_t change[LANES];
    struct top_ten top_ten[LANES];
};

struct state {
    /* The contributions of the last iteration, and those of this one. */
    lanes_t *from;
    lanes_t *to;
    lane_t *out_weight;
    uint16_t *restarts; /* for each vertex, the lanes in which it is a source */
    /* The partial sum of each piece of a split list. */
    sums_t *pieces;
    /* On a compact graph, the sum of each vertex's fragments so far. Zero between iterations. */
    sums_t *fragments;
    struct hubs hubs;
    struct worker_totals *worker_totals; /* by worker */
    bool weighted;
    bool has_out_weights;
    /* The lanes that have sources. */
    lane_mask personalised;
    lane_mask source_weighted;          /* the live lanes whose sources have weights */
    const struct pagerank *jobs[LANES]; /* set only for the lanes of `source_weighted` */

    /* A new score is damping x total + teleport, plus restart at a source. In a lane of
     * `source_weighted`, restart is first multiplied by the source's weight. */
    sums_t damping;
    sums_t teleport;
    sums_t restart;
    sums_t change;
};

struct kernel {
    const struct state *state;
    const lanes_t *from;
    bool weighted;
    sums_t sink_score;
    sums_t change;
};

#include "scheduler/program/hubs.h"

static const struct pagerank *job_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}

/* A sink sends nothing, so its contribution can hold its undivided score. */
ALWAYS_INLINE double divisor_of(const struct state *state, vertex_t vertex)
{
    return state->out_weight[vertex] > 0 ? state->out_weight[vertex] : 1;
}

ALWAYS_INLINE void set_score(struct kernel *kernel, vertex_t vertex, sums_t score)
{
    const struct state *state = kernel->state;
    score = sums_add(sums_multiply(score, sums_load(&state->damping)), sums_load(&state->teleport));
    if (state->personalised && UNLIKELY(state->restarts[vertex])) {
        sums_t restart;
        for (int i = 0; i < LANES; i++) {
            restart.lane[i] = state->restarts[vertex] >> i & 1 ? state->restart.lane[i] : 0;
        }
        LANES_EACH (lane, state->restarts[vertex] & state->source_weighted) {
            restart.lane[lane] *= pagerank_source_weight(state->jobs[lane], vertex);
        }
        score = sums_add(score, sums_load(&restart));
    }
    double divisor = divisor_of(state, vertex);
    double is_sink = state->out_weight[vertex] > 0 ? 0 : 1;
    sums_store_narrow(&state->to[vertex], sums_scale(score, SCALE / divisor), MIN_CONTRIBUTION);
    sums_t change = sums_distance(sums_load_narrow(&state->to[vertex]),
                                  sums_load_narrow(&kernel->from[vertex]));
    sums_store(&kernel->change, sums_add(sums_load(&kernel->change), sums_scale(change, divisor)));
    sums_store(&kernel->sink_score,
               sums_add(sums_load(&kernel->sink_score), sums_scale(score, is_sink)));
}

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return sums_load_narrow(&kernel->from[source]);
}

ALWAYS_INLINE message_t rule_cross_edge(const struct kernel *kernel, message_t message,
                                        const struct edges *edges, size_t entry)
{
    return kernel->weighted ? sums_scale(message, edges->weight.real[entry]) : message;
}

ALWAYS_INLINE message_t rule_combine(message_t a, message_t b)
{
    return sums_add(a, b);
}

ALWAYS_INLINE message_t rule_load(const message_t *from)
{
    return sums_load(from);
}

ALWAYS_INLINE void rule_store(message_t *to, message_t message)
{
    sums_store(to, message);
}

ALWAYS_INLINE sums_t rule_initial_total(const struct kernel *kernel, vertex_t target)
{
    (void)kernel;
    (void)target;
    return (sums_t){0};
}

ALWAYS_INLINE bool rule_is_saturated(const struct kernel *kernel, sums_t total)
{
    (void)kernel;
    (void)total;
    return false;
}

static void add_fragment(sums_t *fragments, const sums_t *total)
{
    for (int i = 0; i < LANES; i++) {
        if (total->lane[i] != 0) {
            pagerank_atomic_add(&fragments->lane[i], total->lane[i]);
        }
    }
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, sums_t total, bool shared,
                              uint64_t piece)
{
    (void)shared;
    if (LIKELY(piece == EDGES_WHOLE)) {
        set_score(kernel, target, total);
    } else if (piece == EDGES_FRAGMENT) {
        sums_t part;
        sums_store(&part, total);
        add_fragment(&kernel->state->fragments[target], &part);
    } else {
        sums_store(&kernel->state->pieces[piece], total);
    }
}

ALWAYS_INLINE const sent_t *rule_state(const struct kernel *kernel, vertex_t vertex)
{
    return &kernel->from[vertex];
}

ALWAYS_INLINE struct kernel open_kernel(const struct work *work, bool weighted)
{
    const struct state *state = work->state;
    return (struct kernel){.state = state, .from = state->from, .weighted = weighted};
}

ALWAYS_INLINE void close_kernel(const struct work *work, const struct kernel *kernel)
{
    struct worker_totals *totals = &kernel->state->worker_totals[work->worker];
    for (int i = 0; i < LANES; i++) {
        totals->sink_score[i] += (int64_t)(kernel->sink_score.lane[i] * FIXED_ONE);
        totals->change[i] += (int64_t)(kernel->change.lane[i] / SCALE * FIXED_ONE);
    }
}

ALWAYS_INLINE void pull_as(const struct work *work, struct edges *edges, bool weighted)
{
    struct kernel kernel = open_kernel(work, weighted);
    if (HUBS_WORTHWHILE && kernel.state->hubs.count > 0) {
        hubs_pull(&kernel, &kernel.state->hubs, work, edges);
    } else {
        traverse_pull(&kernel, edges, work->alone);
    }
    close_kernel(work, &kernel);
}

static void pull(const struct work *work, struct edges *edges)
{
    /* Only the builds in doubles are used with weights. */
    if (LANE_BYTES > sizeof(float) && ((const struct state *)work->state)->weighted) {
        pull_as(work, edges, true);
    } else {
        pull_as(work, edges, false);
    }
}

static void visit_stored(const struct work *work, struct edges *edges)
{
    const struct state *state = work->state;
    struct kernel kernel = open_kernel(work, LANE_BYTES > sizeof(float) && state->weighted);
    hubs_visit_stored(&kernel, &state->hubs, work, edges);
}

static void begin_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    hubs_begin_pass(&kernel, &kernel.state->hubs, first, end);
}

static void reduce_hubs(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    hubs_reduce(&kernel, &kernel.state->hubs, first, end);
}

static void merge_hubs(const struct work *work, const struct rows *rows)
{
    const struct state *state = work->state;
    const sums_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        sums_t *total = &state->hubs.rows[rows_place(rows, i)].received;
        sums_store(total, sums_add(sums_load(total), sums_load(&parts[i])));
    }
}

static void merge_totals(const struct work *work, const struct rows *rows)
{
    const struct state *state = work->state;
    const int64_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++, parts += (size_t)2 * LANES) {
        struct worker_totals *totals = &state->worker_totals[rows_place(rows, i)];
        for (int lane = 0; lane < LANES; lane++) {
            totals->sink_score[lane] += parts[lane];
            totals->change[lane] += parts[LANES + lane];
        }
    }
}

/* Only the rank that holds a hub's list sets the hub's score, so that the totals count it once. */
static void score_hubs(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    const struct context *context = work->context;
    while (first < end) {
        struct holding holding = program_holding(context, SIDE_IN, first);
        if (holding.rank == context->rank) {
            hubs_apply(&kernel, &kernel.state->hubs, first, MIN(holding.end, end),
                       context->graph->compact ? EDGES_FRAGMENT : EDGES_WHOLE);
        }
        first = holding.end;
    }
    close_kernel(work, &kernel);
}

static sums_t add_pieces(const struct state *state, struct split_list split)
{
    sums_t total = {0};
    for (uint64_t piece = split.first_piece; piece < split.end_piece; piece++) {
        total = sums_add(total, state->pieces[piece]);
    }
    return total;
}

static void score_splits(const struct work *work, uint64_t first, uint64_t end,
                         const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_IN, i);
        if (split.vertex >= kernel.state->hubs.count &&
            program_holding(work->context, SIDE_IN, split.vertex).rank == work->context->rank) {
            set_score(&kernel, split.vertex, add_pieces(kernel.state, split));
        }
    }
    close_kernel(work, &kernel);
}

static void score_fragments(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    (void)id_indexes;
    struct kernel kernel = open_kernel(work, false);
    sums_t *fragments = kernel.state->fragments;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        set_score(&kernel, (vertex_t)vertex, sums_load(&fragments[vertex]));
    }
    memset(fragments + first, 0, (end - first) * sizeof *fragments);
    close_kernel(work, &kernel);
}

static void sum_out_weights(const struct work *work, struct edges *edges)
{
    const struct state *state = work->state;
    for (uint32_t list = 0; list < edges->lists; list++) {
        double weight = state->weighted ? 0 : edges->length[list];
        for (uint32_t entry = edges->start[list]; entry < edges->start[list + 1]; entry++) {
            weight += edges->weight.real[entry];
        }
        if (edges->piece[list] == EDGES_WHOLE) {
            state->out_weight[edges->owner[list]] = (lane_t)weight;
        } else if (edges->piece[list] == EDGES_FRAGMENT) {
            pagerank_atomic_add(&state->fragments[edges->owner[list]].lane[0], weight);
        } else {
            state->pieces[edges->piece[list]].lane[0] = weight;
        }
    }
}

static void sum_split_out_weights(const struct work *work, uint64_t first, uint64_t end,
                                  const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_OUT, i);
        state->out_weight[split.vertex] = (lane_t)add_pieces(state, split).lane[0];
    }
}

static void store_fragment_out_weights(const struct work *work, uint64_t first, uint64_t end,
                                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        state->out_weight[vertex] = (lane_t)state->fragments[vertex].lane[0];
        state->fragments[vertex].lane[0] = 0;
    }
}

static void clear_restarts(const struct work *work, uint64_t first, uint64_t end,
                           const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    uint16_t kept = (uint16_t)~work->context->joining;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        state->restarts[vertex] &= kept;
    }
}

static void set_initial_scores(const struct work *work, uint64_t first, uint64_t end,
                               const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct context *context = work->context;
    struct kernel kernel = open_kernel(work, false);
    const struct state *state = kernel.state;
    LANES_EACH (lane, context->joining) {
        const struct pagerank *job = job_of(context, lane);
        uint32_t sources = job->source_count;
        double start = 1 / (double)(sources ? sources : context->graph->vertices);
        double sink_score = 0;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            double score = !sources || state->restarts[vertex] >> lane & 1 ? start : 0;
            if (job->has_source_weights && score > 0) {
                score = pagerank_source_weight(job, (vertex_t)vertex);
            }
            state->from[vertex].lane[lane] =
                (lane_t)(score * (SCALE / divisor_of(state, (vertex_t)vertex)));
            sink_score += state->out_weight[vertex] > 0 ? 0 : score;
        }
        kernel.sink_score.lane[lane] = sink_score;
    }
    close_kernel(work, &kernel);
}

/* Adds up the workers' totals. A lane's `carried` value is the total score of its sinks. */
static void collect_totals(struct context *context, lane_mask lanes)
{
    struct state *state = context->state;
    for (unsigned lane = 0; lane < LANES; lane++) {
        int64_t sink_score = 0;
        int64_t change = 0;
        for (struct worker_totals *totals = state->worker_totals;
             totals < state->worker_totals + context->workers; totals++) {
            sink_score += totals->sink_score[lane];
            change += totals->change[lane];
            totals->sink_score[lane] = totals->change[lane] = 0;
        }
        if (lanes & lane_bit(lane)) {
            context->lanes[lane].carried = (double)sink_score / FIXED_ONE;
            state->change.lane[lane] = (double)change / FIXED_ONE;
        }
    }
}

static void mark_restarts(const struct context *context)
{
    struct state *state = context->state;
    state->personalised &= ~context->joining;
    LANES_EACH (lane, context->joining) {
        const struct pagerank *job = job_of(context, lane);
        for (uint32_t i = 0; i < job->source_count; i++) {
            state->restarts[job->sources[i]] |= (uint16_t)lane_bit(lane);
            state->personalised |= lane_bit(lane);
        }
    }
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        state->weighted = job_of(context, (lane_mask)__builtin_ctzll(context->joining))->weighted;
        step->extent = state->weighted ? EDGES_ALL : EDGES_LENGTHS;
        step->weights = state->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
        step->again = !context->graph->directed;
        return state->has_out_weights || step_visit(step, sum_out_weights, SIDE_OUT, NULL);
    case 1:
        if (context->graph->compact && !context->graph->directed) {
            return state->has_out_weights || step_sweep(step, store_fragment_out_weights, vertices);
        }
        return state->has_out_weights ||
               step_sweep(step, sum_split_out_weights, program_count_splits(context, SIDE_OUT));
    case 2:
        return state->has_out_weights ||
               step_share(step, state->out_weight, vertices, sizeof(lane_t), SIDE_OUT);
    case 3:
        state->has_out_weights = true;
        return step_sweep(step, clear_restarts,
                          state->personalised & context->joining ? vertices : 0);
    case 4:
        mark_restarts(context);
        return step_sweep(step, set_initial_scores, vertices);
    default:
        collect_totals(context, context->joining);
        LANES_EACH (lane, context->joining) {
            context->finished |= job_of(context, lane)->iterations == 0 ? lane_bit(lane) : 0;
        }
        return false;
    }
}

static void set_terms(const struct context *context)
{
    struct state *state = context->state;
    state->damping = state->teleport = state->restart = (sums_t){0};
    state->source_weighted = 0;
    LANES_EACH (lane, context->live) {
        const struct pagerank *job = job_of(context, lane);
        double teleport_score = 1 - job->damping + job->damping * context->lanes[lane].carried;
        state->damping.lane[lane] = job->damping / SCALE;
        if (job->has_source_weights) {
            state->source_weighted |= lane_bit(lane);
            state->jobs[lane] = job;
            state->restart.lane[lane] = teleport_score;
        } else if (job->source_count) {
            state->restart.lane[lane] = teleport_score / job->source_count;
        } else {
            state->teleport.lane[lane] = teleport_score / (double)context->graph->vertices;
        }
    }
}

static void check_finished(struct context *context)
{
    const struct state *state = context->state;
    LANES_EACH (lane, context->live) {
        const struct pagerank *job = job_of(context, lane);
        struct lane *progress = &context->lanes[lane];
        double change = state->change.lane[lane];
        if (progress->steps + 1 >= job->iterations || change < job->tolerance) {
            context->finished |= lane_bit(lane);
        }
        progress->fraction =
            pagerank_progress(progress->steps + 1, job->iterations, change, job->tolerance);
    }
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        return step_broadcast(step, state->from, context->restored ? vertices : 0, sizeof(lanes_t));
    case 1:
        set_terms(context);
        return step_sweep(step, begin_hubs, state->hubs.count);
    case 2:
        step->weights = state->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
        step->half_below = state->hubs.count;
        step->visit_stored = visit_stored;
        step->again = true;
        return step_visit(step, pull, SIDE_IN, NULL);
    case 3:
        return step_sweep(step, reduce_hubs, context->graph->ranks > 1 ? state->hubs.count : 0);
    case 4:
        step_merge(step, &state->hubs.rows->received, state->hubs.count, sizeof(sums_t), merge_hubs,
                   NULL);
        step->exchange.stride = sizeof(struct hub);
        return true;
    case 5:
        return step_sweep(step, score_hubs, state->hubs.count);
    case 6:
        return context->graph->compact
                   ? step_sweep(step, score_fragments, vertices)
                   : step_sweep(step, score_splits, program_count_splits(context, SIDE_IN));
    case 7:
        return step_share(step, state->to, vertices, sizeof(lanes_t), SIDE_IN);
    case 8:
        step_merge(step, state->worker_totals, context->workers,
                   offsetof(struct worker_totals, top_ten), merge_totals, NULL);
        step->exchange.stride = sizeof(struct worker_totals);
        return true;
    default:
        break;
    }
    lanes_t *newer = state->to;
    state->to = state->from;
    state->from = newer;
    collect_totals(context, context->live);
    check_finished(context);
    return false;
}

static void extract(const struct work *work, uint64_t first, uint64_t end,
                    const id_index_t *id_indexes)
{
    const struct state *state = work->state;
    LANES_EACH (lane, work->context->finished) {
        const struct memory_result *result = work->context->lanes[lane].result;
        struct top_ten *top_ten = &state->worker_totals[work->worker].top_ten[lane];
        for (uint64_t vertex = first; result && vertex < end; vertex++) {
            double scaled = state->from[vertex].lane[lane] * divisor_of(state, (vertex_t)vertex);
            lane_t score = ((lane_t *)result->values)[vertex] = (lane_t)(scaled / SCALE);
            top_ten_offer(top_ten, score, id_indexes[vertex - first]);
        }
    }
}

static bool summarise(const struct context *context, lane_mask lane)
{
    const struct state *state = context->state;
    const struct pagerank *job = job_of(context, lane);
    struct memory_result *result = context->lanes[lane].result;
    struct top_ten top_ten = {0};
    for (unsigned worker = 0; worker < context->workers; worker++) {
        top_ten_merge(&top_ten, &state->worker_totals[worker].top_ten[lane]);
    }
    double change = state->change.lane[lane];
    return result &&
           memory_result_add_number(result, "iterations", (double)context->lanes[lane].steps) &&
           memory_result_add_number(result, "change", change) &&
           (job->tolerance == 0 ||
            memory_result_add_flag(result, "converged", change < job->tolerance)) &&
           top_ten_report(&top_ten, result, "top");
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    LANES_EACH (lane, context->finished) {
        if (stage == 0) {
            context->lanes[lane].result =
                memory_result_create(VALUE_TYPE, RESULT_DENSE, context->graph->vertices);
        } else {
            algorithm_keep_result_if(&context->lanes[lane], summarise(context, lane));
        }
    }
    step->needs_id_indexes = true;
    return stage == 0 && step_sweep(step, extract, context->graph->vertices);
}

static void copy(const struct context *context, lane_mask lane, uint64_t first, uint64_t end,
                 void *values, bool restoring)
{
    const struct state *state = context->state;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        lane_t *own = &state->from[vertex].lane[lane];
        char *saved = (char *)values + (vertex - first) * sizeof *own;
        memcpy(restoring ? (void *)own : saved, restoring ? (void *)saved : own, sizeof *own);
    }
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    state->from = arena_take(arena, vertices, sizeof *state->from);
    state->to = arena_take(arena, vertices, sizeof *state->to);
    state->out_weight = arena_take(arena, vertices, sizeof *state->out_weight);
    state->restarts = arena_take(arena, vertices, sizeof *state->restarts);
    state->pieces = arena_take(arena, context->pieces, sizeof *state->pieces);
    state->fragments =
        arena_take(arena, context->graph->compact ? vertices : 0, sizeof *state->fragments);
    state->worker_totals = arena_take(arena, context->workers, sizeof *state->worker_totals);
    hubs_lay_out(&state->hubs, context, 2 * vertices * sizeof *state->from, arena);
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
    .copy = copy,
    .saved_size = sizeof(lane_t),
};
