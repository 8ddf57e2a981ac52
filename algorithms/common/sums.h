/* SIMD arithmetic on sums_t, which is a lanes_t widened to doubles. Long sums, and the arithmetic
 * between them, use this type even when the lanes are stored as floats. */
#pragma once

#include <math.h>

#include "algorithms/common/lanes.h"

#define SUM_PART_LANES (LANES * 8 < REGISTER_BYTES ? LANES : REGISTER_BYTES / 8)
#define SUM_PARTS (LANES / SUM_PART_LANES)

#if LANES == 1
typedef double sums_part;
typedef lane_t narrow_part;
#else
typedef double sums_part __attribute__((vector_size(SUM_PART_LANES * 8)));
typedef int64_t sums_bits __attribute__((vector_size(SUM_PART_LANES * 8)));
/* A pointer to this type may point into any lanes_t. */
typedef lane_t narrow_part __attribute__((vector_size(SUM_PART_LANES * LANE_BYTES), may_alias));
#endif

typedef union {
    sums_part part[SUM_PARTS];
    double lane[LANES];
} sums_t;

ALWAYS_INLINE sums_t sums_load(const sums_t *from)
{
    sums_t sums;
    for (int i = 0; i < SUM_PARTS; i++) {
        sums.part[i] = from->part[i];
    }
    return sums;
}

ALWAYS_INLINE void sums_store(sums_t *to, sums_t sums)
{
    for (int i = 0; i < SUM_PARTS; i++) {
        to->part[i] = sums.part[i];
    }
}

/* This uses intrinsics because GCC 12 would convert each half of a register separately. */
ALWAYS_INLINE sums_part sums_part_widen(narrow_part part)
{
#if LANES == 1 || defined(LANE_F64)
    return part;
#elif SUM_PART_LANES == 8
    return _mm512_cvtps_pd(part);
#elif SUM_PART_LANES == 4
    return _mm256_cvtps_pd(part);
#else
    return __builtin_convertvector(part, sums_part);
#endif
}

ALWAYS_INLINE sums_t sums_load_narrow(const lanes_t *from)
{
    sums_t sums;
    for (int i = 0; i < SUM_PARTS; i++) {
        sums.part[i] = sums_part_widen(((const narrow_part *)from)[i]);
    }
    return sums;
}

/* Stores values whose magnitude is below `least` as 0. */
ALWAYS_INLINE void sums_store_narrow(lanes_t *to, sums_t sums, double least)
{
    for (int i = 0; i < SUM_PARTS; i++) {
        sums_part part = sums.part[i];
#if LANES == 1
        to->lane[i] = (lane_t)(fabs(part) < least ? 0 : part);
#else
        part = (sums_part)((sums_bits)part & ((sums_part)((sums_bits)part & INT64_MAX) >= least));
        ((narrow_part *)to)[i] = __builtin_convertvector(part, narrow_part);
#endif
    }
}

ALWAYS_INLINE sums_t sums_add(sums_t a, sums_t b)
{
    for (int i = 0; i < SUM_PARTS; i++) {
        a.part[i] += b.part[i];
    }
    return a;
}

ALWAYS_INLINE sums_t sums_scale(sums_t sums, double factor)
{
    for (int i = 0; i < SUM_PARTS; i++) {
        sums.part[i] *= factor;
    }
    return sums;
}

ALWAYS_INLINE sums_t sums_multiply(sums_t a, sums_t b)
{
    for (int i = 0; i < SUM_PARTS; i++) {
        a.part[i] *= b.part[i];
    }
    return a;
}

/* |a - b| */
ALWAYS_INLINE sums_t sums_distance(sums_t a, sums_t b)
{
    for (int i = 0; i < SUM_PARTS; i++) {
#if LANES == 1
        a.part[i] = fabs(a.part[i] - b.part[i]);
#else
        a.part[i] = (sums_part)((sums_bits)(a.part[i] - b.part[i]) & INT64_MAX);
#endif
    }
    return a;
}
