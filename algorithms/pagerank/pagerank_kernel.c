/* PageRank by synchronous pulling, a job in each vector lane, as LDBC Graphalytics defines it.
 *
 * A vertex keeps only its contribution: its rank over its out-weight. That may be a float, but all
 * sums are in doubles, and those over all vertices in fixed point. How the work is divided
 * therefore shows only in the last digits of a double. */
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
#define LEAST 1e-30
#else
#define VALUE_TYPE VALUE_F64
/* Contributions are scaled, so that dividing by the tiniest weight does not overflow. */
#define SCALE 0x1p-64
#define LEAST 1e-305
#endif

typedef sums_t message_t;
typedef lanes_t sent_t;

struct tally {
    _Alignas(CACHE_LINE) int64_t sunk[LANES];
    int64_t change[LANES];
    struct top_ten top_ten[LANES];
};

struct state {
    lanes_t *from;
    lanes_t *to;
    lane_t *out_weight;
    uint16_t *restarts; /* the lanes of which the vertex is a source */
    sums_t *pieces;
    sums_t *loose; /* what each vertex of a compact graph has got so far; zero between steps */
    struct hubs hubs;
    struct tally *tallies; /* by worker */
    bool weighted;
    bool measured;
    lane_mask personal;
    lane_mask uneven;                   /* the live lanes whose sources have weights */
    const struct pagerank *jobs[LANES]; /* of those lanes */

    /* A new rank is damping x total + spread, plus restart at a source. In an uneven lane, restart
     * is first multiplied by the source's weight. */
    sums_t damping;
    sums_t spread;
    sums_t restart;
    sums_t change;
};

struct kernel {
    const struct state *state;
    const lanes_t *from;
    bool weighted;
    sums_t sunk;
    sums_t change;
};

#include "scheduler/program/hubs.h"

static const struct pagerank *job_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}

/* A sink sends nothing, so its contribution is free to hold its rank. */
ALWAYS_INLINE double divisor_of(const struct state *state, vertex_t vertex)
{
    return state->out_weight[vertex] > 0 ? state->out_weight[vertex] : 1;
}

ALWAYS_INLINE void set_rank(struct kernel *kernel, vertex_t vertex, sums_t rank)
{
    const struct state *state = kernel->state;
    rank = sums_add(sums_multiply(rank, sums_load(&state->damping)), sums_load(&state->spread));
    if (state->personal && UNLIKELY(state->restarts[vertex])) {
        sums_t restart;
        for (int i = 0; i < LANES; i++) {
            restart.lane[i] = state->restarts[vertex] >> i & 1 ? state->restart.lane[i] : 0;
        }
        LANES_EACH (lane, state->restarts[vertex] & state->uneven) {
            restart.lane[lane] *= pagerank_source_weight(state->jobs[lane], vertex);
        }
        rank = sums_add(rank, sums_load(&restart));
    }
    double divisor = divisor_of(state, vertex);
    double is_sink = state->out_weight[vertex] > 0 ? 0 : 1;
    sums_store_narrow(&state->to[vertex], sums_scale(rank, SCALE / divisor), LEAST);
    sums_t change = sums_distance(sums_load_narrow(&state->to[vertex]),
                                  sums_load_narrow(&kernel->from[vertex]));
    sums_store(&kernel->change, sums_add(sums_load(&kernel->change), sums_scale(change, divisor)));
    sums_store(&kernel->sunk, sums_add(sums_load(&kernel->sunk), sums_scale(rank, is_sink)));
}

ALWAYS_INLINE message_t rule_send(const struct kernel *kernel, vertex_t source)
{
    return sums_load_narrow(&kernel->from[source]);
}

ALWAYS_INLINE message_t rule_carry(const struct kernel *kernel, message_t message,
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

ALWAYS_INLINE sums_t rule_open(const struct kernel *kernel, vertex_t target)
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

static void add_loose(sums_t *loose, const sums_t *total)
{
    for (int i = 0; i < LANES; i++) {
        if (total->lane[i] != 0) {
            pagerank_add_shared(&loose->lane[i], total->lane[i]);
        }
    }
}

ALWAYS_INLINE void rule_apply(struct kernel *kernel, vertex_t target, sums_t total, bool shared,
                              uint64_t piece)
{
    (void)shared;
    if (LIKELY(piece == EDGES_WHOLE)) {
        set_rank(kernel, target, total);
    } else if (piece == EDGES_FRAGMENT) {
        sums_t part;
        sums_store(&part, total);
        add_loose(&kernel->state->loose[target], &part);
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
    struct tally *tally = &kernel->state->tallies[work->worker];
    for (int i = 0; i < LANES; i++) {
        tally->sunk[i] += (int64_t)(kernel->sunk.lane[i] * FIXED_ONE);
        tally->change[i] += (int64_t)(kernel->change.lane[i] / SCALE * FIXED_ONE);
    }
}

ALWAYS_INLINE void pull_as(const struct work *work, struct edges *edges, bool weighted)
{
    struct kernel kernel = open_kernel(work, weighted);
    if (HUBS_PAY && kernel.state->hubs.count > 0) {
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

static void cross(const struct work *work, struct edges *edges)
{
    const struct state *state = work->state;
    struct kernel kernel = open_kernel(work, LANE_BYTES > sizeof(float) && state->weighted);
    hubs_cross(&kernel, &state->hubs, work, edges);
}

static void open_hubs(const struct work *work, uint64_t first, uint64_t end,
                      const id_index_t *ranks)
{
    (void)ranks;
    struct kernel kernel = open_kernel(work, false);
    hubs_open(&kernel, &kernel.state->hubs, first, end);
}

static void gather_hubs(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *ranks)
{
    (void)ranks;
    struct kernel kernel = open_kernel(work, false);
    hubs_gather(&kernel, &kernel.state->hubs, first, end);
}

static void merge_hubs(const struct work *work, const struct rows *rows)
{
    const struct state *state = work->state;
    const sums_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++) {
        sums_t *total = &state->hubs.rows[rows_place(rows, i)].got;
        sums_store(total, sums_add(sums_load(total), sums_load(&parts[i])));
    }
}

static void merge_tallies(const struct work *work, const struct rows *rows)
{
    const struct state *state = work->state;
    const int64_t *parts = rows->values;
    for (size_t i = 0; i < rows->count; i++, parts += (size_t)2 * LANES) {
        struct tally *tally = &state->tallies[rows_place(rows, i)];
        for (int lane = 0; lane < LANES; lane++) {
            tally->sunk[lane] += parts[lane];
            tally->change[lane] += parts[LANES + lane];
        }
    }
}

/* A vertex is ranked, and tallied, only where its list is. */
static void rank_hubs(const struct work *work, uint64_t first, uint64_t end,
                      const id_index_t *ranks)
{
    (void)ranks;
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

static void rank_splits(const struct work *work, uint64_t first, uint64_t end,
                        const id_index_t *ranks)
{
    (void)ranks;
    struct kernel kernel = open_kernel(work, false);
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_IN, i);
        if (split.vertex >= kernel.state->hubs.count &&
            program_holding(work->context, SIDE_IN, split.vertex).rank == work->context->rank) {
            set_rank(&kernel, split.vertex, add_pieces(kernel.state, split));
        }
    }
    close_kernel(work, &kernel);
}

static void rank_loose(const struct work *work, uint64_t first, uint64_t end,
                       const id_index_t *ranks)
{
    (void)ranks;
    struct kernel kernel = open_kernel(work, false);
    sums_t *loose = kernel.state->loose;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        set_rank(&kernel, (vertex_t)vertex, sums_load(&loose[vertex]));
    }
    memset(loose + first, 0, (end - first) * sizeof *loose);
    close_kernel(work, &kernel);
}

static void measure(const struct work *work, struct edges *edges)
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
            pagerank_add_shared(&state->loose[edges->owner[list]].lane[0], weight);
        } else {
            state->pieces[edges->piece[list]].lane[0] = weight;
        }
    }
}

static void measure_splits(const struct work *work, uint64_t first, uint64_t end,
                           const id_index_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_OUT, i);
        state->out_weight[split.vertex] = (lane_t)add_pieces(state, split).lane[0];
    }
}

static void measure_loose(const struct work *work, uint64_t first, uint64_t end,
                          const id_index_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        state->out_weight[vertex] = (lane_t)state->loose[vertex].lane[0];
        state->loose[vertex].lane[0] = 0;
    }
}

static void clear_restarts(const struct work *work, uint64_t first, uint64_t end,
                           const id_index_t *ranks)
{
    (void)ranks;
    const struct state *state = work->state;
    uint16_t kept = (uint16_t)~work->context->joining;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        state->restarts[vertex] &= kept;
    }
}

static void seed(const struct work *work, uint64_t first, uint64_t end, const id_index_t *ranks)
{
    (void)ranks;
    const struct context *context = work->context;
    struct kernel kernel = open_kernel(work, false);
    const struct state *state = kernel.state;
    LANES_EACH (lane, context->joining) {
        const struct pagerank *job = job_of(context, lane);
        uint32_t sources = job->source_count;
        double start = 1 / (double)(sources ? sources : context->graph->vertices);
        double sunk = 0;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            double rank = !sources || state->restarts[vertex] >> lane & 1 ? start : 0;
            if (job->has_source_weights && rank > 0) {
                rank = pagerank_source_weight(job, (vertex_t)vertex);
            }
            state->from[vertex].lane[lane] =
                (lane_t)(rank * (SCALE / divisor_of(state, (vertex_t)vertex)));
            sunk += state->out_weight[vertex] > 0 ? 0 : rank;
        }
        kernel.sunk.lane[lane] = sunk;
    }
    close_kernel(work, &kernel);
}

/* A lane carries the rank that its sinks hold. */
static void collect_tallies(struct context *context, lane_mask lanes)
{
    struct state *state = context->state;
    for (unsigned lane = 0; lane < LANES; lane++) {
        int64_t sunk = 0;
        int64_t change = 0;
        for (struct tally *tally = state->tallies; tally < state->tallies + context->workers;
             tally++) {
            sunk += tally->sunk[lane];
            change += tally->change[lane];
            tally->sunk[lane] = tally->change[lane] = 0;
        }
        if (lanes & lane_bit(lane)) {
            context->lanes[lane].carried = (double)sunk / FIXED_ONE;
            state->change.lane[lane] = (double)change / FIXED_ONE;
        }
    }
}

static void mark_restarts(const struct context *context)
{
    struct state *state = context->state;
    state->personal &= ~context->joining;
    LANES_EACH (lane, context->joining) {
        const struct pagerank *job = job_of(context, lane);
        for (uint32_t i = 0; i < job->source_count; i++) {
            state->restarts[job->sources[i]] |= (uint16_t)lane_bit(lane);
            state->personal |= lane_bit(lane);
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
        return state->measured || step_visit(step, measure, SIDE_OUT, NULL);
    case 1:
        if (context->graph->compact && !context->graph->directed) {
            return state->measured || step_sweep(step, measure_loose, vertices);
        }
        return state->measured ||
               step_sweep(step, measure_splits, program_count_splits(context, SIDE_OUT));
    case 2:
        return state->measured ||
               step_share(step, state->out_weight, vertices, sizeof(lane_t), SIDE_OUT);
    case 3:
        state->measured = true;
        return step_sweep(step, clear_restarts, state->personal & context->joining ? vertices : 0);
    case 4:
        mark_restarts(context);
        return step_sweep(step, seed, vertices);
    default:
        collect_tallies(context, context->joining);
        LANES_EACH (lane, context->joining) {
            context->finished |= job_of(context, lane)->iterations == 0 ? lane_bit(lane) : 0;
        }
        return false;
    }
}

static void set_terms(const struct context *context)
{
    struct state *state = context->state;
    state->damping = state->spread = state->restart = (sums_t){0};
    state->uneven = 0;
    LANES_EACH (lane, context->live) {
        const struct pagerank *job = job_of(context, lane);
        double free_rank = 1 - job->damping + job->damping * context->lanes[lane].carried;
        state->damping.lane[lane] = job->damping / SCALE;
        if (job->has_source_weights) {
            state->uneven |= lane_bit(lane);
            state->jobs[lane] = job;
            state->restart.lane[lane] = free_rank;
        } else if (job->source_count) {
            state->restart.lane[lane] = free_rank / job->source_count;
        } else {
            state->spread.lane[lane] = free_rank / (double)context->graph->vertices;
        }
    }
}

static void judge(struct context *context)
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
            pagerank_fraction(progress->steps + 1, job->iterations, change, job->tolerance);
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
        return step_sweep(step, open_hubs, state->hubs.count);
    case 2:
        step->weights = state->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
        step->half_below = state->hubs.count;
        step->visit_stored = cross;
        step->again = true;
        return step_visit(step, pull, SIDE_IN, NULL);
    case 3:
        return step_sweep(step, gather_hubs, context->graph->ranks > 1 ? state->hubs.count : 0);
    case 4:
        step_merge(step, &state->hubs.rows->got, state->hubs.count, sizeof(sums_t), merge_hubs,
                   NULL);
        step->exchange.stride = sizeof(struct hub);
        return true;
    case 5:
        return step_sweep(step, rank_hubs, state->hubs.count);
    case 6:
        return context->graph->compact
                   ? step_sweep(step, rank_loose, vertices)
                   : step_sweep(step, rank_splits, program_count_splits(context, SIDE_IN));
    case 7:
        return step_share(step, state->to, vertices, sizeof(lanes_t), SIDE_IN);
    case 8:
        step_merge(step, state->tallies, context->workers, offsetof(struct tally, top_ten),
                   merge_tallies, NULL);
        step->exchange.stride = sizeof(struct tally);
        return true;
    default:
        break;
    }
    lanes_t *newer = state->to;
    state->to = state->from;
    state->from = newer;
    collect_tallies(context, context->live);
    judge(context);
    return false;
}

static void extract(const struct work *work, uint64_t first, uint64_t end, const id_index_t *ranks)
{
    const struct state *state = work->state;
    LANES_EACH (lane, work->context->finished) {
        const struct memory_result *answer = work->context->lanes[lane].answer;
        struct top_ten *top_ten = &state->tallies[work->worker].top_ten[lane];
        for (uint64_t vertex = first; answer && vertex < end; vertex++) {
            double scaled = state->from[vertex].lane[lane] * divisor_of(state, (vertex_t)vertex);
            lane_t rank = ((lane_t *)answer->values)[vertex] = (lane_t)(scaled / SCALE);
            top_ten_offer(top_ten, rank, ranks[vertex - first]);
        }
    }
}

static bool summarise(const struct context *context, lane_mask lane)
{
    const struct state *state = context->state;
    const struct pagerank *job = job_of(context, lane);
    struct memory_result *answer = context->lanes[lane].answer;
    struct top_ten top_ten = {0};
    for (unsigned worker = 0; worker < context->workers; worker++) {
        top_ten_merge(&top_ten, &state->tallies[worker].top_ten[lane]);
    }
    double change = state->change.lane[lane];
    return answer &&
           memory_result_add_number(answer, "iterations", (double)context->lanes[lane].steps) &&
           memory_result_add_number(answer, "change", change) &&
           (job->tolerance == 0 ||
            memory_result_add_flag(answer, "converged", change < job->tolerance)) &&
           top_ten_report(&top_ten, answer, "top");
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    LANES_EACH (lane, context->finished) {
        if (stage == 0) {
            context->lanes[lane].answer =
                memory_result_create(VALUE_TYPE, RESULT_DENSE, context->graph->vertices);
        } else {
            algorithm_keep_answer(&context->lanes[lane], summarise(context, lane));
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
    state->loose = arena_take(arena, context->graph->compact ? vertices : 0, sizeof *state->loose);
    state->tallies = arena_take(arena, context->workers, sizeof *state->tallies);
    hubs_lay_out(&state->hubs, context, 2 * vertices * sizeof *state->from, arena);
}

PROGRAM_CHECK_STATE(struct state);

const struct program SIMD_NAME(KERNEL) = {
    .state_size = sizeof(struct state),
    .answer_size = sizeof(lane_t),
    .row_size = sizeof(lanes_t),
    .lay_out = lay_out,
    .join = join,
    .iterate = iterate,
    .finish = finish,
    .copy = copy,
    .saved_size = sizeof(lane_t),
};
