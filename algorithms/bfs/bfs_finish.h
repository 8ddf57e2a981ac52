/* The last phase of bfs_kernel.c, which turns finished lanes into results. */
#pragma once

#include "algorithms/bfs/bfs_state.h"

static uint32_t depth_of(const struct state *state, vertex_t vertex, lane_mask lane)
{
    uint32_t depth = 0;
    for (unsigned plane = 0; plane < state->planes_used; plane++) {
        depth |= (uint32_t)(state->planes[plane][vertex] >> lane & 1) << plane;
    }
    return depth;
}

static void count_depth(struct distance_stats *stats, uint32_t depth, uint32_t bin_width,
                        uint64_t count)
{
    stats->count += count;
    stats->sum += (double)(count * depth);
    stats->bins[depth / bin_width] += count;
}

static void extract_sparse(const struct state *state, lane_mask lane, struct memory_result *result)
{
    uint32_t bin_width = search_bin_width(state->levels[lane]);
    result->count = 0;
    for (uint64_t i = 0; i < state->visited.count; i++) {
        vertex_t vertex = state->visited.list[i];
        if (state->seen[vertex] & lane_bit(lane)) {
            uint32_t depth = depth_of(state, vertex, lane);
            count_depth(&state->worker_stats[lane], depth, bin_width, 1);
            search_store_distance(result->type, result->values, result->count, depth);
            result->vertices[result->count++] = vertex;
        }
    }
}

/* One word for each slice of a sliced result; see memory_result_create_sliced. */
typedef uint64_t slices_t __attribute__((vector_size(RESULT_SLICES * sizeof(uint64_t)), may_alias));

/* In each slice, swaps bit j of row i with bit i of row j. */
ALWAYS_INLINE void transpose_bits(slices_t rows[64])
{
    uint64_t mask = UINT32_MAX;
#pragma GCC unroll 6
    for (unsigned span = 32; span > 0; span /= 2) {
        for (unsigned block = 0; block < 64; block += 2 * span) {
            for (unsigned row = block; row < block + span; row++) {
                slices_t differing = (rows[row] >> span ^ rows[row + span]) & mask;
                rows[row] ^= differing << span;
                rows[row + span] ^= differing;
            }
        }
        mask ^= mask << span / 2;
    }
}

/* Counts the vertices at `depth` and the next three, where `depth` is a multiple of four. */
static void count_sliced(const uint64_t *words, uint64_t count, uint32_t depth,
                         struct distance_stats *stats)
{
    uint64_t third = -(uint64_t)(depth >> 2 & 1);
    uint64_t fourth = -(uint64_t)(depth >> 3 & 1);
    uint64_t found[4] = {0};
    for (; count > 0; count--, words += RESULT_SLICES) {
        uint64_t near = ~((words[2] ^ third) | (words[3] ^ fourth));
        found[0] += (uint64_t)__builtin_popcountll(near & ~words[1] & ~words[0]);
        found[1] += (uint64_t)__builtin_popcountll(near & ~words[1] & words[0]);
        found[2] += (uint64_t)__builtin_popcountll(near & words[1] & ~words[0]);
        found[3] += (uint64_t)__builtin_popcountll(near & words[1] & words[0]);
    }
    for (uint32_t i = 0; i < 4 && depth + i < RESULT_SLICED_NONE; i++) {
        count_depth(stats, depth + i, 1, found[i]);
    }
}

/* A plane's word holds one vertex in all lanes, but a sliced result's word holds 64 vertices in one
 * lane. So this transposes the bits. */
static void extract_sliced(const struct work *work, lane_mask lanes, uint64_t first, uint64_t end)
{
    const struct state *state = work->state;
    const struct lane *jobs = work->context->lanes;
    const word_t *planes[RESULT_SLICES];
    slices_t used;
    for (unsigned slice = 0; slice < RESULT_SLICES; slice++) {
        planes[slice] = slice < state->planes_used ? state->planes[slice] : state->seen;
        used[slice] = slice < state->planes_used ? UINT64_MAX : 0;
    }
    for (uint64_t base = first; base < end; base += 64) {
        slices_t rows[64];
        for (uint64_t vertex = base; vertex < base + 64; vertex++) {
            uint64_t at = MIN(vertex, end - 1);
            slices_t bits = {planes[0][at], planes[1][at], planes[2][at], planes[3][at]};
            rows[vertex - base] = (bits & used) | ~(uint64_t)(vertex < end ? state->seen[at] : 0);
        }
        transpose_bits(rows);
        LANES_EACH (lane, lanes) {
            ((slices_t *)jobs[lane].result->values)[base / 64] = rows[lane];
        }
    }
    LANES_EACH (lane, lanes) {
        const uint64_t *words = jobs[lane].result->values;
        for (uint32_t depth = 0; depth <= state->levels[lane]; depth += 4) {
            count_sliced(words + first / 64 * RESULT_SLICES, util_divide_up(end - first, 64), depth,
                         &state->worker_stats[(size_t)work->worker * LANES + lane]);
        }
    }
}

static void extract_deep(const struct state *state, lane_mask lane, uint64_t first, uint64_t end,
                         const struct memory_result *result, struct distance_stats *stats)
{
    uint32_t bin_width = search_bin_width(state->levels[lane]);
    for (uint64_t vertex = first; vertex < end; vertex++) {
        bool seen = state->seen[vertex] & lane_bit(lane);
        uint32_t depth = depth_of(state, (vertex_t)vertex, lane);
        count_depth(stats, depth, bin_width, seen);
        search_store_distance(result->type, result->values, vertex,
                              seen ? (double)depth : INFINITY);
    }
}

static void extract(const struct work *work, uint64_t first, uint64_t end,
                    const id_index_t *id_indexes)
{
    (void)id_indexes;
    const struct state *state = work->state;
    lane_mask sliced = 0;
    LANES_EACH (lane, work->context->finished) {
        const struct memory_result *result = work->context->lanes[lane].result;
        struct distance_stats *stats = &state->worker_stats[(size_t)work->worker * LANES + lane];
        if (!result || result->shape != RESULT_DENSE) {
            continue;
        }
        if (result->sliced) {
            sliced |= lane_bit(lane);
        } else {
            extract_deep(state, lane, first, end, result, stats);
        }
    }
    if (sliced) {
        extract_sliced(work, sliced, first, end);
    }
}

static struct memory_result *create_result(const struct context *context, lane_mask lane)
{
    const struct state *state = context->state;
    const struct search *search = search_of(context, lane);
    struct distance_stats bound = {.count = state->visited.count, .max = state->levels[lane]};
    /* Tracing a path reads plain values, so a job with a target cannot have a sliced result. */
    if (!frontier_is_listed(&state->visited) && search->target == VERTEX_NONE &&
        state->levels[lane] < RESULT_SLICED_NONE) {
        return memory_result_create_sliced(context->graph->vertices);
    }
    return search_create_result(context->graph, search, &bound, true);
}

static bool begin_results(struct context *context, struct step *step)
{
    const struct state *state = context->state;
    uint64_t dense = 0;
    LANES_EACH (lane, context->finished) {
        struct memory_result *result = context->lanes[lane].result = create_result(context, lane);
        if (result && result->shape == RESULT_SPARSE) {
            extract_sparse(state, lane, result);
        } else {
            dense = context->graph->vertices;
        }
    }
    return step_sweep(step, extract, dense);
}

static bool finish(struct context *context, unsigned stage, struct step *step)
{
    if (stage == 0) {
        return begin_results(context, step);
    }
    const struct state *state = context->state;
    LANES_EACH (lane, context->finished) {
        struct memory_result *result = context->lanes[lane].result;
        struct distance_stats stats =
            search_merge_stats(state->worker_stats + lane, context->workers, LANES);
        stats.max = state->levels[lane];
        algorithm_keep_result_if(&context->lanes[lane],
                                 result &&
                                     search_summarise(result, search_of(context, lane), &stats));
    }
    return false;
}
