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

#include "algorithms/pagerank/pagerank_pass.h"
#include "algorithms/pagerank/pagerank_series.h"

#ifdef LANE_F32
#define NARROW_PASS PASS_NAME(pagerank_f32_1)
#else
#define NARROW_PASS PASS_NAME(pagerank_f64_1)
#endif

extern const struct pass_build NARROW_PASS;

static void sum_out_weights(const struct work *work, struct edges *edges)
{
    const struct pass *pass = pass_of(work);
    uint32_t lists = edges->lists;
    if (!pass->weighted && edges->piece[0] == EDGES_WHOLE &&
        edges->piece[lists - 1] == EDGES_WHOLE) {
        lane_t *out_weights = pass->out_weight + edges->owner[0];
        for (uint32_t list = 0; list < lists; list++) {
            out_weights[list] = (lane_t)edges->length[list];
        }
        return;
    }
    for (uint32_t list = 0; list < lists; list++) {
        double weight = pass->weighted ? 0 : edges->length[list];
        for (uint32_t entry = edges->start[list]; entry < edges->start[list + 1]; entry++) {
            weight += edges->weight.real[entry];
        }
        if (edges->piece[list] == EDGES_WHOLE) {
            pass->out_weight[edges->owner[list]] = (lane_t)weight;
        } else if (edges->piece[list] == EDGES_FRAGMENT) {
            pagerank_atomic_add(&((sums_t *)pass->fragments)[edges->owner[list]].lane[0], weight);
        } else {
            ((sums_t *)pass->pieces)[edges->piece[list]].lane[0] = weight;
        }
    }
}

static void sum_split_out_weights(const struct work *work, uint64_t first, uint64_t end,
                                  const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct pass *pass = pass_of(work);
    for (uint64_t i = first; i < end; i++) {
        struct split_list split = program_split(work->context, SIDE_OUT, i);
        pass->out_weight[split.vertex] = (lane_t)add_pieces(pass, split).lane[0];
    }
}

static void store_fragment_out_weights(const struct work *work, uint64_t first, uint64_t end,
                                       const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct pass *pass = pass_of(work);
    for (uint64_t vertex = first; vertex < end; vertex++) {
        pass->out_weight[vertex] = (lane_t)((sums_t *)pass->fragments)[vertex].lane[0];
        ((sums_t *)pass->fragments)[vertex].lane[0] = 0;
    }
}

static void clear_restarts(const struct work *work, uint64_t first, uint64_t end,
                           const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct pass *pass = pass_of(work);
    uint16_t kept = (uint16_t)~work->context->joining;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        pass->restarts[vertex] &= kept;
    }
}

/* Spreads the score evenly over all vertices, in a joining lane without sources. */
static double spread_start(const struct pass *pass, lane_mask lane, uint64_t first, uint64_t end,
                           double start)
{
    lane_t *from = (lane_t *)pass->from + lane;
    const lane_t *out_weights = pass->out_weight;
    uint64_t sinks = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        from[vertex * LANES] = (lane_t)(start * (SCALE / divisor_of(out_weights[vertex])));
        sinks += !(out_weights[vertex] > 0);
    }
    return start * (double)sinks;
}

static void set_initial_scores(const struct work *work, uint64_t first, uint64_t end,
                               const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct context *context = work->context;
    struct kernel kernel = open_kernel(work, false);
    LANES_EACH (lane, context->joining) {
        double start =
            job_of(context, lane)->source_count ? 0 : 1 / (double)context->graph->vertices;
        kernel.sink_score.lane[lane] = spread_start(kernel.pass, lane, first, end, start);
    }
    close_kernel(work, &kernel);
}

/* Adds up the workers' totals for one lane of a pass, and zeroes them. */
static void collect_totals(const struct context *context, lane_mask lane, double *sink_score,
                           double *change)
{
    struct pass_totals *totals = ((const struct state *)context->state)->pass.totals;
    int64_t sums[2] = {0};
    for (unsigned worker = 0; worker < context->workers; worker++) {
        sums[0] += totals[worker].sink_score[lane];
        sums[1] = add_changes(sums[1], totals[worker].change[lane]);
        totals[worker].sink_score[lane] = totals[worker].change[lane] = 0;
    }
    *sink_score = (double)sums[0] / FIXED_ONE;
    *change = (double)sums[1] / FIXED_ONE;
}

/* Gives a joining lane's sources their first scores. Its `carried` value is the total score of its
 * sinks. */
static void start_lane(struct context *context, lane_mask lane)
{
    struct state *state = context->state;
    struct pass *pass = &state->pass;
    const struct pagerank *job = job_of(context, lane);
    double *sink_score = &context->lanes[lane].carried;
    collect_totals(context, lane, sink_score, &state->change[lane]);
    state->acceleration[lane] =
        acceleration_begin(context->graph, job->damping, job->source_count > 0);
    pass->personalised &= ~lane_bit(lane);
    for (const vertex_t *source = job->sources; source < job->sources + job->source_count;
         source++) {
        double score = job->has_source_weights ? pagerank_source_weight(job, *source)
                                               : 1 / (double)job->source_count;
        ((lanes_t *)pass->from)[*source].lane[lane] =
            (lane_t)(score * (SCALE / divisor_of(pass->out_weight[*source])));
        *sink_score += pass->out_weight[*source] > 0 ? 0 : score;
        pass->restarts[*source] |= (uint16_t)lane_bit(lane);
        pass->personalised |= lane_bit(lane);
    }
    context->finished |= job->iterations == 0 ? lane_bit(lane) : 0;
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    struct pass *pass = state->current = &state->pass;
    uint64_t vertices = context->graph->vertices;
    switch (stage) {
    case 0:
        pass->weighted = job_of(context, (lane_mask)__builtin_ctzll(context->joining))->weighted;
        step->extent = pass->weighted ? EDGES_ALL : EDGES_LENGTHS;
        step->weights = pass->weighted ? EDGES_REALS : EDGES_UNWEIGHTED;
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
               step_share(step, pass->out_weight, vertices, sizeof(lane_t), SIDE_OUT);
    case 3:
        state->has_out_weights = true;
        return step_sweep(step, clear_restarts,
                          pass->personalised & context->joining ? vertices : 0);
    case 4:
        if (!state->series.running) {
            return true;
        }
        series_plan_step(context, true);
        state->series.running = false;
        return step_sweep(step, series_add_step, vertices);
    case 5:
        return step_sweep(step, set_initial_scores, vertices);
    default:
        LANES_EACH (lane, context->joining) {
            start_lane(context, lane);
        }
        return false;
    }
}

static void set_terms(struct pass *pass, lane_mask lane, const struct pagerank *job, double damping,
                      double sink_score, uint64_t vertices)
{
    double teleport_score = 1 - damping + damping * sink_score;
    pass->damping[lane] = damping / SCALE;
    if (job->has_source_weights) {
        pass->source_weighted |= lane_bit(lane);
        pass->jobs[lane] = job;
        pass->restart[lane] = teleport_score;
    } else if (job->source_count) {
        pass->restart[lane] = teleport_score / job->source_count;
    } else {
        pass->teleport[lane] = teleport_score / (double)vertices;
    }
}

static void prepare_pass(const struct context *context)
{
    struct state *state = context->state;
    struct series *series = &state->series;
    struct pass *pass = state->current = series->running ? &series->pass : &state->pass;
    uint64_t vertices = context->graph->vertices;
    for (unsigned lane = 0; lane < LANES; lane++) {
        pass->damping[lane] = pass->teleport[lane] = pass->restart[lane] = 0;
        pass->weights[0][lane] = pass->weights[1][lane] = pass->weights[2][lane] = 0;
    }
    pass->source_weighted = 0;
    pass->extrapolates = false;
    if (series->running) {
        set_terms(pass, 0, job_of(context, (lane_mask)__builtin_ctzll(context->live)),
                  series->damping, series->sink_score, vertices);
        series_plan_step(context, false);
        return;
    }
    LANES_EACH (lane, context->live) {
        const struct pagerank *job = job_of(context, lane);
        set_terms(pass, lane, job, job->damping, context->lanes[lane].carried, vertices);
        double weights[3];
        acceleration_weigh(&state->acceleration[lane], weights);
        for (size_t i = 0; i < COUNT_OF(weights); i++) {
            pass->weights[i][lane] = weights[i];
        }
        pass->extrapolates |= state->acceleration[lane].has_extrapolated;
    }
}

static void end_pass(struct context *context)
{
    struct state *state = context->state;
    struct series *series = &state->series;
    void *newer = state->current->to;
    state->current->to = state->current->from;
    state->current->from = newer;
    if (!series->running) {
        for (unsigned lane = 0; lane < LANES; lane++) {
            collect_totals(context, lane, &context->lanes[lane].carried, &state->change[lane]);
        }
        return;
    }
    double change;
    collect_totals(context, 0, &series->sink_score, &change);
    LANES_EACH (lane, context->live) {
        state->change[lane] = series->share[lane] * change;
        context->lanes[lane].carried =
            series->own_sink_score[lane] + series->share[lane] * series->sink_score;
    }
}

static void check_finished(struct context *context)
{
    struct state *state = context->state;
    LANES_EACH (lane, context->live) {
        const struct pagerank *job = job_of(context, lane);
        struct acceleration *acceleration = &state->acceleration[lane];
        struct lane *progress = &context->lanes[lane];
        double change = state->change[lane];
        /* The limit allows for plain steps, and lazy ones go half as far. A job that is past it was
         * extrapolating before its checkpoint. */
        bool extrapolated = acceleration->has_extrapolated;
        uint64_t limit = job->iterations << (extrapolated || progress->steps >= job->iterations);
        /* An extrapolated job returns its older scores, which are further from the exact ones. */
        if (progress->steps + 1 >= limit ||
            change < job->tolerance * (extrapolated ? job->damping : 1)) {
            context->finished |= lane_bit(lane);
        } else if (job->tolerance > 0) {
            acceleration_observe(acceleration, change);
        }
        progress->fraction =
            fmax(progress->fraction,
                 pagerank_progress(progress->steps + 1, job->iterations, change, job->tolerance));
    }
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    struct state *state = context->state;
    uint64_t vertices = context->graph->vertices;
    if (stage == 0 && !state->series.running && series_can_begin(context)) {
        series_begin(context);
        return step_sweep(step, series_take_start, vertices);
    }
    if (stage == 0) {
        return step_broadcast(step, state->pass.from, context->restored ? vertices : 0,
                              sizeof(lanes_t));
    }
    if (stage == 1) {
        prepare_pass(context);
        return step_sweep(step, series_add_step, state->series.running ? vertices : 0);
    }
    if ((state->series.running ? NARROW_PASS.next_step : next_step)(context, stage - 2, step)) {
        return true;
    }
    end_pass(context);
    check_finished(context);
    return false;
}

static void extract(const struct work *work, uint64_t first, uint64_t end,
                    const id_index_t *id_indexes)
{
    const struct state *state = work->state;
    const lane_t *out_weights = state->pass.out_weight;
    LANES_EACH (lane, work->context->finished) {
        const struct memory_result *result = work->context->lanes[lane].result;
        if (!result) {
            continue;
        }
        /* The change was measured on the older scores. Only a plain step is sure to improve them.
         */
        const lanes_t *lanes =
            state->acceleration[lane].has_extrapolated ? state->pass.to : state->pass.from;
        lane_t *restrict scores = result->values;
        for (uint64_t vertex = first; vertex < end; vertex++) {
            double scaled =
                series_complete(state, lanes, vertex, lane) * divisor_of(out_weights[vertex]);
            scores[vertex] = (lane_t)(scaled > 0 ? scaled / SCALE : 0);
        }
        struct top_ten *top_ten = &state->top_tens[(size_t)work->worker * LANES + lane];
        for (uint64_t vertex = first; vertex < end; vertex++) {
            top_ten_offer(top_ten, scores[vertex], id_indexes[vertex - first]);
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
        top_ten_merge(&top_ten, &state->top_tens[(size_t)worker * LANES + lane]);
    }
    double change = state->change[lane];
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
    lanes_t *lanes = state->pass.from;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        char *saved = (char *)values + (vertex - first) * sizeof(lane_t);
        if (restoring) {
            memcpy(&lanes[vertex].lane[lane], saved, sizeof(lane_t));
        } else {
            memcpy(saved, &(lane_t){(lane_t)series_complete(state, lanes, vertex, lane)},
                   sizeof(lane_t));
        }
    }
}

static void lay_out(const struct context *context, struct arena *arena)
{
    struct state *state = context->state;
    struct pass *pass = &state->pass;
    uint64_t vertices = context->graph->vertices;
    pass->from = arena_take(arena, vertices, sizeof(lanes_t));
    pass->to = arena_take(arena, vertices, sizeof(lanes_t));
    pass->out_weight = arena_take(arena, vertices, sizeof *pass->out_weight);
    pass->restarts = arena_take(arena, vertices, sizeof *pass->restarts);
    pass->pieces = arena_take(arena, context->pieces, sizeof(sums_t));
    pass->fragments = arena_take(arena, context->graph->compact ? vertices : 0, sizeof(sums_t));
    pass->totals = arena_take(arena, context->workers, sizeof *pass->totals);
    state->top_tens = arena_take(arena, (uint64_t)context->workers * LANES, sizeof(struct top_ten));
    lay_out_hubs(context, pass, arena);
    if (LANES > 1) {
        NARROW_PASS.lay_out_hubs(context, &state->series.pass, arena);
    }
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
