/* The numbers that betweenness keeps for each vertex and lane, and their arithmetic.
 *
 * They are doubles, until path counts near the end of that range: on a grid they double with each
 * level, and differ within one by as much, so no common scale would do. Then they are logarithms.
 */
#pragma once

#include <string.h>

#include "shared.h"

#define LANES 16U
#define PATH_COUNTS_MAX 1e280 /* a sum of 2^32 such, and its inverse, are still normal doubles */

typedef uint16_t lanes_t;

#define LANES_EACH(lane, lanes)                                                                    \
    for (unsigned rest_ = (lanes), lane; rest_ && ((lane) = (unsigned)__builtin_ctz(rest_), true); \
         rest_ &= rest_ - 1)

struct path_counts {
    double *rows;
    unsigned width; /* of a row */
    bool logarithms;
};

/* Full rows are added as vectors. */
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

/* As a plain number. */
static inline double path_counts_product(bool logarithms, double a, double b)
{
    return logarithms ? exp(a + b) : a * b;
}

/* For a place that other workers add to. */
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

/* Sums the rows of `count` vertices, each in those of the `wanted` lanes that it offers: the bits
 * of masks[vertex] ^ flip. Sets all `wanted` sums, and returns the lanes that anyone offered. */
lanes_t path_counts_gather(const struct path_counts *counts, const gs_vertex *vertices,
                           uint32_t count, const lanes_t *masks, lanes_t flip, lanes_t wanted,
                           double sums[LANES]);
