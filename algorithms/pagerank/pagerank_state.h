/* The state of a batch of PageRank jobs, for the files that pagerank_kernel.c is made of. The build
 * sets LANES and the lanes' type. */
#pragma once

#include "algorithms/common/sums.h"
#include "algorithms/pagerank/acceleration.h"
#include "algorithms/pagerank/pagerank.h"
#include "storage/result/top_ten.h"

#define MOST_LANES 16U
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

/* What one worker has added up in a pass, in fixed point. */
struct pass_totals {
    _Alignas(CACHE_LINE) int64_t sink_score[MOST_LANES];
    int64_t change[MOST_LANES];
};

/* A plain iteration's change is at most 2, but an extrapolated one may be far greater for a while.
 * So sums of changes stop at 2, which is above any tolerance, and cannot wrap around. */
static inline int64_t add_changes(int64_t a, int64_t b)
{
    const int64_t most = 2 * (int64_t)FIXED_ONE;
    return b > most - a ? most : a + b;
}

/* What an iteration works on. Its layout is the same for all widths, so that a wide batch can run
 * the pass that is built for one lane. The arrays have rows of the pass's width. */
struct pass {
    /* The contributions of the last iteration, and those of this one. */
    void *from;
    void *to;
    lane_t *out_weight;
    uint16_t *restarts; /* for each vertex, the lanes in which it is a source */
    void *pieces;       /* the partial sum of each piece of a split list */
    /* On a compact graph, the sum of each vertex's fragments so far. Zero between iterations. */
    void *fragments;
    struct hubs hubs;
    struct pass_totals *totals; /* by worker */
    bool weighted;
    lane_mask personalised;                  /* the lanes that have sources */
    lane_mask source_weighted;               /* the live lanes whose sources have weights */
    const struct pagerank *jobs[MOST_LANES]; /* set only for the lanes of `source_weighted` */

    /* A plain iteration gives damping x total + teleport, plus restart at a source. In a lane of
     * `source_weighted`, restart is first multiplied by the source's weight. */
    _Alignas(CACHE_LINE) double damping[MOST_LANES];
    double teleport[MOST_LANES];
    double restart[MOST_LANES];
    /* If `extrapolates`, a vertex gets a weighted sum of that score and its last two. */
    double weights[3][MOST_LANES];
    bool extrapolates;
};

/* The steps of a pass, as one build has them. */
struct pass_build {
    bool (*next_step)(const struct context *context, unsigned stage, struct step *step);
    void (*lay_out_hubs)(const struct context *context, struct pass *pass, struct arena *arena);
};

/* See pagerank_series.h. */
struct series {
    struct pass pass;
    bool running;
    double damping;
    double sink_score;
    /* By lane: a job's scores are its lane of the wide pass's `from`, plus `share` times the
     * series' latest scores. `own_sink_score` is the part of its sinks' score that is in its lane.
     */
    double share[LANES];
    double own_sink_score[LANES];
    double step[LANES]; /* what the lane is about to take over from the series */
};

struct state {
    struct pass *current; /* the first member in every build */
    struct pass pass;
    struct series series;
    bool has_out_weights;
    double change[LANES];
    struct acceleration acceleration[LANES];
    struct top_ten *top_tens; /* by worker, then lane */
};

static inline const struct pagerank *job_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}

/* A sink sends nothing, so its contribution can hold its undivided score. */
ALWAYS_INLINE double divisor_of(lane_t out_weight)
{
    return out_weight > 0 ? out_weight : 1;
}
