/* SIMD arithmetic on lanes_t, which holds one value for each of LANES jobs in as many vector
 * registers as that takes. The build sets LANES and one of LANE_U32, LANE_F32 and LANE_F64. */
#pragma once

#include "scheduler/program/program.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#if defined(LANE_U32)
typedef uint32_t lane_t;
#define LANE_BYTES 4
#elif defined(LANE_F32)
typedef float lane_t;
#define LANE_BYTES 4
#else
typedef double lane_t;
#define LANE_BYTES 8
#endif

#if defined(__AVX512F__)
#define REGISTER_BYTES 64
#elif defined(__AVX2__)
#define REGISTER_BYTES 32
#else
#define REGISTER_BYTES 16
#endif

/* GCC handles vectors wider than a register poorly, so a lanes_t is an array of parts that each fit
 * in one. */
#define PART_BYTES (LANES * LANE_BYTES < REGISTER_BYTES ? LANES * LANE_BYTES : REGISTER_BYTES)
#define PART_LANES (PART_BYTES / LANE_BYTES)
#define PARTS (LANES / PART_LANES)

#if LANES == 1
typedef lane_t lanes_part;
#else
typedef lane_t lanes_part __attribute__((vector_size(PART_BYTES)));
#endif

typedef union {
    lanes_part part[PARTS];
    lane_t lane[LANES];
} lanes_t;

ALWAYS_INLINE lanes_t lanes_load(const lanes_t *from)
{
    lanes_t lanes;
    for (int i = 0; i < PARTS; i++) {
        lanes.part[i] = from->part[i];
    }
    return lanes;
}

ALWAYS_INLINE void lanes_store(lanes_t *to, lanes_t lanes)
{
    for (int i = 0; i < PARTS; i++) {
        to->part[i] = lanes.part[i];
    }
}

/* For values that one worker may store while others load them. Each lane is a relaxed atomic, so a
 * load gets its old or its new value. C has no atomic vectors, but moving an aligned vector tears
 * no lane, so only TSan needs the atomics spelled out. */
#ifdef __SANITIZE_THREAD__
ALWAYS_INLINE lanes_t lanes_load_relaxed(const lanes_t *from)
{
    lanes_t lanes;
    for (int i = 0; i < LANES; i++) {
        __atomic_load(&from->lane[i], &lanes.lane[i], __ATOMIC_RELAXED);
    }
    return lanes;
}

ALWAYS_INLINE void lanes_store_relaxed(lanes_t *to, lanes_t lanes)
{
    for (int i = 0; i < LANES; i++) {
        __atomic_store(&to->lane[i], &lanes.lane[i], __ATOMIC_RELAXED);
    }
}
#else
#define lanes_load_relaxed lanes_load
#define lanes_store_relaxed lanes_store
#endif

/* Adds `addend` to every lane. */
ALWAYS_INLINE lanes_t lanes_shift(lanes_t lanes, lane_t addend)
{
    for (int i = 0; i < PARTS; i++) {
        lanes.part[i] += addend;
    }
    return lanes;
}

/* Returns the greatest a - b of any lane. No lane of b may exceed that of a. */
ALWAYS_INLINE lane_t lanes_widest_gap(lanes_t a, lanes_t b)
{
    for (int i = 0; i < PARTS; i++) {
        a.part[i] -= b.part[i];
    }
    lane_t widest = 0;
#pragma omp simd reduction(max : widest)
    for (int i = 0; i < LANES; i++) {
        widest = MAX(widest, a.lane[i]);
    }
    return widest;
}

ALWAYS_INLINE lanes_part lanes_part_min(lanes_part a, lanes_part b)
{
#if LANES == 1
    return a < b ? a : b;
#elif PART_BYTES == 64 && defined(LANE_U32)
    return (lanes_part)_mm512_min_epu32((__m512i)a, (__m512i)b);
#elif PART_BYTES == 32 && defined(LANE_U32)
    return (lanes_part)_mm256_min_epu32((__m256i)a, (__m256i)b);
#elif defined(__AVX2__) && defined(LANE_U32)
    return (lanes_part)_mm_min_epu32((__m128i)a, (__m128i)b);
#elif PART_BYTES == 64 && defined(LANE_F64)
    return _mm512_min_pd(a, b);
#elif PART_BYTES == 32 && defined(LANE_F64)
    return _mm256_min_pd(a, b);
#else
    __typeof__(a < b) less = a < b;
    return (lanes_part)(((__typeof__(less))a & less) | ((__typeof__(less))b & ~less));
#endif
}

ALWAYS_INLINE lanes_t lanes_min(lanes_t a, lanes_t b)
{
    for (int i = 0; i < PARTS; i++) {
        a.part[i] = lanes_part_min(a.part[i], b.part[i]);
    }
    return a;
}

ALWAYS_INLINE unsigned lanes_part_less(lanes_part a, lanes_part b)
{
#if LANES == 1
    return a < b;
#elif PART_BYTES == 64 && defined(LANE_U32)
    __mmask16 less = _mm512_cmplt_epu32_mask((__m512i)a, (__m512i)b);
    SIMD_PIN_MASK(less);
    return less;
#elif PART_BYTES == 64 && defined(LANE_F64)
    __mmask8 less = _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    SIMD_PIN_MASK(less);
    return less;
#elif PART_BYTES == 32 && LANE_BYTES == 4
    return (unsigned)_mm256_movemask_ps((__m256)(a < b));
#elif PART_BYTES == 32
    return (unsigned)_mm256_movemask_pd((__m256d)(a < b));
#elif defined(__SSE2__) && PART_BYTES == 16 && LANE_BYTES == 4
    return (unsigned)_mm_movemask_ps((__m128)(a < b));
#else
    unsigned mask = 0;
    for (int i = 0; i < PART_LANES; i++) {
        mask |= (unsigned)(a[i] < b[i]) << i;
    }
    return mask;
#endif
}

/* The lanes in which a < b. */
ALWAYS_INLINE lane_mask lanes_less(lanes_t a, lanes_t b)
{
    lane_mask mask = 0;
    for (int i = 0; i < PARTS; i++) {
        mask |= (lane_mask)lanes_part_less(a.part[i], b.part[i]) << (i * PART_LANES);
    }
    return mask;
}

#if LANE_BYTES == 4
typedef uint32_t lane_bits_t;
#else
typedef uint64_t lane_bits_t;
#endif

/* Values that are not negative have the same order as their bits, and loops that compare integers
 * vectorise more readily. */
ALWAYS_INLINE lane_bits_t lanes_bits(lane_t value)
{
    lane_bits_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

ALWAYS_INLINE lane_t lanes_from_bits(lane_bits_t bits)
{
    lane_t value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* `condition ? a : b` for an unpredictable condition, on which the compiler would branch. */
ALWAYS_INLINE lane_t lanes_select(bool condition, lane_t a, lane_t b)
{
    lane_bits_t differing = lanes_bits(a) ^ lanes_bits(b);
    return lanes_from_bits(lanes_bits(b) ^ (differing & -(lane_bits_t)condition));
}

/* Returns `a` in the lanes of the mask, and `b` in the others. */
ALWAYS_INLINE lanes_t lanes_choose(lane_mask mask, lanes_t a, lanes_t b)
{
#if LANES == 1
    return (lanes_t){{lanes_select(mask & 1, a.lane[0], b.lane[0])}};
#else
    typedef __typeof__(a.part[0] < b.part[0]) flags;
    flags bits;
    for (int i = 0; i < PART_LANES; i++) {
        bits[i] = 1 << i;
    }
    for (int i = 0; i < PARTS; i++) {
        flags chosen = (bits & (uint16_t)(mask >> (i * PART_LANES))) != 0;
        a.part[i] = (lanes_part)(((flags)a.part[i] & chosen) | ((flags)b.part[i] & ~chosen));
    }
    return a;
#endif
}
