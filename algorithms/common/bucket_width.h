/* Chooses the width of delta-stepping's bucket while the search runs. No statistic of the weights
 * gives a good width for every graph: one huge weight ruins the mean, and a wide spread any other.
 *
 * A narrow bucket wastes time on steps and on looking at the vertices that wait. A wide one wastes
 * time on vertices that are relaxed too early, and so again. One cost falls as the other rises, so
 * the width moves towards the point where they are equal. One thread. */
#pragma once

#include "algorithms/common/search.h"

/* Costs, in units of looking at one waiting vertex. */
#define BUCKET_STEP_COST 150.0
#define BUCKET_VERTEX_COST 12.0
#define BUCKET_EDGE_COST 3.0
/* The width changes only after so much waste, and only if one kind is clearly the greater. */
#define BUCKET_LEAST_WASTE 4000.0
#define BUCKET_MARGIN 1.5
#define BUCKET_FACTOR 1.5

struct bucket_width {
    double width;
    double repeat_cost; /* of relaxing a vertex of mean degree */
    /* Since the last decision: */
    double narrow_waste;
    double wide_waste;
    double span; /* the most that the distances in one bucket differed */
};

/* What one step did. */
struct bucket_step {
    uint64_t repeats; /* vertices in the bucket that had been relaxed before */
    uint64_t waiting; /* vertices that were left out of it */
    double span;      /* from the least distance to the greatest in the bucket */
    double gap;       /* from the least distance to the least that was left out */
};

static inline struct bucket_width bucket_width_begin(const struct graph_facts *graph)
{
    double degree = (double)graph->entries / (double)graph->vertices;
    return (struct bucket_width){search_bucket_width(graph),
                                 .repeat_cost = BUCKET_VERTEX_COST + BUCKET_EDGE_COST * degree};
}

static inline void bucket_width_adapt(struct bucket_width *bucket, struct bucket_step step)
{
    bucket->narrow_waste += step.waiting ? BUCKET_STEP_COST + (double)step.waiting : 0;
    bucket->wide_waste += bucket->repeat_cost * (double)step.repeats;
    bucket->span = MAX(bucket->span, step.span);
    if (bucket->narrow_waste + bucket->wide_waste < BUCKET_LEAST_WASTE) {
        return;
    }
    if (bucket->wide_waste > BUCKET_MARGIN * bucket->narrow_waste) {
        bucket->width = MIN(bucket->width, bucket->span) / BUCKET_FACTOR;
    } else if (bucket->narrow_waste > BUCKET_MARGIN * bucket->wide_waste && step.waiting) {
        bucket->width = MAX(bucket->width, step.gap) * BUCKET_FACTOR;
    }
    bucket->narrow_waste = bucket->wide_waste = bucket->span = 0;
}
