/* Jobs that start together, and differ only in damping or in their number of iterations, share one
 * lane's passes.
 *
 * Let y(k) be the scores after k iterations at the greatest damping, D. A job of damping d has
 * r = d / D. Its scores after k iterations are exactly
 *
 *     (1 - r) (y(0) + r y(1) + ... + r^(k-1) y(k-1)) + r^k y(k).
 *
 * No term is negative, so nothing cancels. A job's lane holds the first part, and the series y
 * lies in the wide pass's `to`, which is unused meanwhile. When another job joins, the last term is
 * added to the lanes, and they go on as any others do. */
#pragma once

#include "algorithms/pagerank/pagerank_state.h"

/* Each term adds a rounding error to a lane of floats, which no later iteration damps. */
#define SERIES_FLOAT_TERMS 48U

static bool have_same_sources(const struct pagerank *a, const struct pagerank *b)
{
    if (a->source_count != b->source_count || a->has_source_weights != b->has_source_weights) {
        return false;
    }
    for (uint32_t i = 0; i < a->source_count; i++) {
        vertex_t source = a->sources[i];
        if (source != b->sources[i] ||
            (a->has_source_weights &&
             pagerank_source_weight(a, source) != pagerank_source_weight(b, source))) {
            return false;
        }
    }
    return true;
}

/* The series reads its sources from lane 0's bit of `restarts`. */
static bool series_can_begin(const struct context *context)
{
    bool can = LANES > 1 && context->live & 1 && !context->restored;
    LANES_EACH (lane, can ? context->live : 0) {
        can &=
            LANE_BYTES > sizeof(float) || job_of(context, lane)->iterations <= SERIES_FLOAT_TERMS;
        can &= context->lanes[lane].steps == 0 && job_of(context, lane)->tolerance == 0 &&
               have_same_sources(job_of(context, lane), job_of(context, 0));
    }
    return can;
}

static void series_begin(const struct context *context)
{
    struct state *state = context->state;
    struct series *series = &state->series;
    struct hubs hubs = series->pass.hubs;
    *series =
        (struct series){state->pass, .running = true, .sink_score = context->lanes[0].carried};
    series->pass.hubs = hubs;
    series->pass.from = state->pass.to;
    series->pass.to = (lane_t *)state->pass.to + context->graph->vertices;
    series->pass.personalised &= 1;
    LANES_EACH (lane, context->live) {
        series->damping = MAX(series->damping, job_of(context, lane)->damping);
        series->share[lane] = 1;
    }
}

/* Moves lane 0's first scores into the series, and empties the lanes. */
static void series_take_start(const struct work *work, uint64_t first, uint64_t end,
                              const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    lanes_t *lanes = state->pass.from;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        ((lane_t *)state->series.pass.from)[vertex] = lanes[vertex].lane[0];
    }
    memset(lanes + first, 0, (end - first) * sizeof *lanes);
}

/* Plans to move a part of each job's share into its lane: all of it if the series `ends`, and
 * otherwise the part that the next iteration leaves behind. */
static void series_plan_step(const struct context *context, bool ends)
{
    struct series *series = &((struct state *)context->state)->series;
    memset(series->step, 0, sizeof series->step);
    LANES_EACH (lane, context->live & ~(ends ? context->joining : 0)) {
        double damping = job_of(context, lane)->damping;
        double kept = ends ? 0 : damping < series->damping ? damping / series->damping : 1;
        series->step[lane] = series->share[lane] * (1 - kept);
        series->share[lane] *= kept;
        series->own_sink_score[lane] += series->step[lane] * series->sink_score;
    }
}

static void series_add_step(const struct work *work, uint64_t first, uint64_t end,
                            const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    const lane_t *latest = state->series.pass.from;
    lanes_t *lanes = state->pass.from;
    sums_t step;
    memcpy(&step, state->series.step, sizeof step);
    step = sums_load(&step);
    for (uint64_t vertex = first; vertex < end; vertex++) {
        sums_t sum = sums_add(sums_load_narrow(&lanes[vertex]), sums_scale(step, latest[vertex]));
        sums_store_narrow(&lanes[vertex], sum, MIN_CONTRIBUTION);
    }
}

/* A job's contribution at a vertex, whether or not a series is running. */
ALWAYS_INLINE double series_complete(const struct state *state, const lanes_t *lanes,
                                     uint64_t vertex, lane_mask lane)
{
    double own = lanes[vertex].lane[lane];
    return LANES > 1 && state->series.running
               ? own + state->series.share[lane] * ((const lane_t *)state->series.pass.from)[vertex]
               : own;
}
