/* PageRank. pagerank.c plans a job, and pagerank_kernel.c or pagerank_spill.c runs it. This header
 * has a job's arguments and the code that those files share. Any thread. */
#pragma once

#include <math.h>

#include "algorithms/common/interface.h"
#include "algorithms/common/variants.h"

extern const struct algorithm pagerank_algorithm;
extern const struct gs_algorithm pagerank_spilling;

enum {
    PAGERANK_DAMPING,
    PAGERANK_ITERATIONS,
    PAGERANK_TOLERANCE,
    PAGERANK_SOURCE,
    PAGERANK_WEIGHTED
};

struct pagerank {
    double damping;
    double tolerance;    /* 0 to run exactly `iterations` */
    uint64_t iterations; /* the upper limit */
    /* Whether edges are followed by weight. It is the same for all jobs of a batch. */
    uint16_t weighted;
    uint16_t has_source_weights;
    uint32_t source_count;
    vertex_t sources[]; /* ascending; their weights follow, if they have any */
};

/* The weight of a vertex that is one of the sources, in a job that has source weights. */
static inline double pagerank_source_weight(const struct pagerank *job, vertex_t source)
{
    uint32_t low = 0;
    for (uint32_t count = job->source_count; count > 1; count -= count / 2) {
        low += job->sources[low + count / 2] <= source ? count / 2 : 0;
    }
    size_t size = sizeof *job + job->source_count * sizeof(vertex_t);
    return ((const double *)((const char *)job + util_round_up(size, sizeof(double))))[low];
}

/* The most iterations of a job with a tolerance. */
uint64_t pagerank_iteration_bound(double damping, double tolerance);

/* Estimates a job's progress, from 0 to 1. The change falls geometrically, so with a tolerance its
 * logarithm shows how far along the job is. */
static inline double pagerank_progress(uint64_t done, uint64_t most, double change,
                                       double tolerance)
{
    double fraction =
        tolerance > 0 ? log(change / 2) / log(tolerance / 2) : (double)done / (double)most;
    return CLAMP(fraction, 0, 1);
}

/* Adds to a sum that other threads add to at the same time. */
static inline void pagerank_atomic_add(double *sum, double part)
{
    double old;
    __atomic_load(sum, &old, __ATOMIC_RELAXED);
    for (double sought = old + part; !__atomic_compare_exchange(
             sum, &old, &sought, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED);) {
        sought = old + part;
    }
}
