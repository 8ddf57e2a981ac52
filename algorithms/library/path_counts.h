/* The shortest-path counts that betweenness keeps for each vertex and lane, and their arithmetic.
 * The caller owns the rows, and any thread may call these functions.
 *
 * Counts are plain doubles until one nears the end of that type's range. From then on all are
 * stored as logarithms. No common scale factor would do: on a grid the counts double with each
 * level, and those within one level differ by as much. */
#pragma once

#include <string.h>

#include "shared.h"

#define LANES 16U
/* The sum of 2^32 counts of this size, and its inverse, are still normal doubles. */
#define PATH_COUNTS_MAX 1e280

typedef uint16_t lanes_t;

#define LANES_EACH(lane, lanes)                                                                    \
    for (unsigned rest_ = (lanes), lane; rest_ && ((lane) = (unsigned)__builtin_ctz(rest_), true); \
         rest_ &= rest_ - 1)

struct path_counts {
    double *rows;
    unsigned width; /* the lanes in each vertex's row */
    bool logarithms;
};

/* More than half of LANES is rounded up, because rows of full width are added as vectors. */
static inline unsigned path_counts_width(uint64_t sources)
{
    return sources > LANES / 2 ? LANES : (unsigned)sources;
}

static inline double *path_counts_row(const struct path_counts *counts, uint64_t vertex)
{
    return counts->rows + vertex * counts->width;
}

static inline double path_counts_zero(const struct path_counts *counts)
{
    return counts->logarithms ? -INFINITY : 0;
}

static inline double path_counts_sum(bool logarithms, double a, double b)
{
    if (!logarithms) {
        return a + b;
    }
    double high = a > b ? a : b;
    double low = a > b ? b : a;
    return low == -INFINITY ? high : high + log1p(exp(low - high));
}

static inline double path_counts_inverse(bool logarithms, double a)
{
    return logarithms ? -a : 1 / a;
}

/* Returns the product as a plain number, even if the factors are logarithms. */
static inline double path_counts_product(bool logarithms, double a, double b)
{
    return logarithms ? exp(a + b) : a * b;
}

/* Adds to a count that other workers add to at the same time. */
static inline void path_counts_atomic_add(bool logarithms, double *place, double more)
{
    double seen;
    double sum;
    __atomic_load(place, &seen, __ATOMIC_RELAXED);
    do {
        sum = path_counts_sum(logarithms, seen, more);
    } while (
        !__atomic_compare_exchange(place, &seen, &sum, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED));
}

/* Sums the rows of `count` vertices, lane by lane. A vertex takes part in the `wanted` lanes whose
 * bits are set in masks[vertex] ^ flip. Sets the sums of all `wanted` lanes, and returns the lanes
 * in which any vertex took part. */
lanes_t path_counts_gather(const struct path_counts *counts, const gs_vertex *vertices,
                           uint32_t count, const lanes_t *masks, lanes_t flip, lanes_t wanted,
                           double sums[LANES]);
