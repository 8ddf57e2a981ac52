/* What BFS and SSSP share: their arguments, and the code that turns distances into a result. Any
 * thread. */
#pragma once

#include <math.h>

#include "algorithms/common/interface.h"
#include "algorithms/common/variants.h"

/* The indexes of the parameters. SSSP has only the first two. */
enum {
    SEARCH_SOURCE,
    SEARCH_TARGET,
    SEARCH_MAX_DEPTH
};

#define SEARCH_MAX_PATH 100000U /* the most vertices of a path that a summary lists */

struct search {
    vertex_t source;
    vertex_t target; /* or VERTEX_NONE */
    uint32_t max_depth;
    uint16_t weighted;
    uint16_t histogram; /* the summary has a histogram of depths in place of the mean distance */
};

extern const struct kernel_variants path_variants;

/* Makes the job spec of a search. If the search has a target, path.c then traces the path to it. */
struct job_spec *search_create_spec(const struct kernel_variants *variants,
                                    const struct graph_facts *graph, const struct search *search,
                                    struct refusal *refusal);

static inline vertex_t search_argument_vertex(const struct argument *argument)
{
    return argument->given ? argument->vertices[0] : VERTEX_NONE;
}

/* The default width of delta-stepping's bucket: a few times the mean weight, divided by the mean
 * degree. */
static inline double search_bucket_width(const struct graph_facts *graph)
{
    return 6.0 * graph->mean_weight * (double)graph->vertices /
           (double)MAX(graph->entries, graph->vertices);
}

/* A search's first levels are small enough to run on one thread, yet on a small-world graph they
 * touch every page of the state. If this is true, all threads should take those faults first. */
static inline bool search_will_spread(const struct graph_facts *graph, const struct search *search)
{
    return search->max_depth > 2 && graph->order == ORDER_DEGREE;
}

static inline const struct search *search_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}

#define SEARCH_BINS 64U

/* Statistics of the distances that one worker has seen in one lane. Start from {0}. */
struct distance_stats {
    uint64_t count;
    double max;
    double sum;
    uint64_t bins[SEARCH_BINS];
};

/* The number of depths in each bin of the histogram. */
static inline uint32_t search_bin_width(uint32_t max_depth)
{
    return max_depth / SEARCH_BINS + 1;
}

/* Returns the total of `count` statistics that lie `stride` elements apart, and zeroes them. */
struct distance_stats search_merge_stats(struct distance_stats *worker_stats, size_t count,
                                         size_t stride);

/* The narrowest type that holds the distances. `whole` says that they are all integers. */
enum value_type search_value_type(const struct distance_stats *stats, bool whole);
/* Creates the smallest result that holds the distances. `stats->count` may be an upper bound. The
 * caller owns the result, which is NULL if memory is short. */
struct memory_result *search_create_result(const struct graph_facts *graph,
                                           const struct search *search,
                                           const struct distance_stats *stats, bool whole);
/* Adds the statistics to the result's summary. Returns false if memory is short. */
bool search_summarise(struct memory_result *result, const struct search *search,
                      const struct distance_stats *stats);

/* Sets the rows [first, end) of a dense result to whole distances less `offset`. A difference of
 * `unreached` or more, which may have wrapped around, means that the vertex was not reached. */
ALWAYS_INLINE void search_store_range(const struct memory_result *result, uint64_t first,
                                      uint64_t end, const uint32_t *restrict distances,
                                      size_t stride, uint32_t offset, uint32_t unreached)
{
#define SEARCH_STORE_AS(type)                                                                      \
    for (uint64_t row = first; row < end; row++) {                                                 \
        uint32_t distance = distances[row * stride] - offset;                                      \
        ((type *)values)[row] = (type)(distance < unreached ? distance : UINT32_MAX);              \
    }
    void *restrict values = result->values;
    if (result->type == VALUE_U8) {
        SEARCH_STORE_AS(uint8_t)
    } else if (result->type == VALUE_U16) {
        SEARCH_STORE_AS(uint16_t)
    } else {
        SEARCH_STORE_AS(uint32_t)
    }
}

/* Sets values[index]. A distance of infinity means that the vertex was not reached. */
static inline void search_store_distance(enum value_type type, void *values, uint64_t index,
                                         double distance)
{
    if (type == VALUE_F64) {
        ((double *)values)[index] = distance;
        return;
    }
    uint32_t whole = isinf(distance) ? UINT32_MAX : (uint32_t)distance;
    if (type == VALUE_U8) {
        ((uint8_t *)values)[index] = (uint8_t)whole;
    } else if (type == VALUE_U16) {
        ((uint16_t *)values)[index] = (uint16_t)whole;
    } else {
        ((uint32_t *)values)[index] = whole;
    }
}
