/* The decoder's primitives that need SIMD intrinsics. Only the decoder includes this.
 *
 *   unpack_group        turns `count` gaps into neighbours; it may write all 16 places
 *   unpack_last         the last neighbour of a full group, without waiting for its store
 *   unpack_count_up_to  counts the neighbours of a group that are at most `limit`
 *   unpack_codes        adds `base` to UNPACK_CODES codes of a flat page; returns a bit for each
 *                       code that lies outside the window */
#pragma once

#include <string.h>

#include "base/simd.h"
#include "storage/format/format.h"

#ifdef __AVX2__
#include <immintrin.h>

/* For one width, the position of each value: a shuffle that selects its four bytes, and the shift
 * to its first bit. */
struct unpack_plan {
    _Alignas(CACHE_LINE) uint32_t bytes[GROUP_SIZE];
    uint32_t shifts[GROUP_SIZE];
};

#ifdef __AVX512VBMI__
#define UNPACK_BASE(width, i) 0
#else
/* AVX2 shuffles only within 16 bytes, so each set of four values is loaded from its own first
 * byte. */
#define UNPACK_BASE(width, i) ((i) / 4 * 4 * (width) / 8)
#endif
#define UNPACK_BYTES(width, i)                                                                     \
    (((i) * (width) / 8 - UNPACK_BASE(width, i)) * 0x01010101U + 0x03020100U)
#define UNPACK_SHIFT(width, i) ((i) * (width) % 8)
#define UNPACK_FOUR(f, width, i)                                                                   \
    f(width, i), f(width, (i) + 1), f(width, (i) + 2), f(width, (i) + 3)
#define UNPACK_ROW(f, w)                                                                           \
    {                                                                                              \
        UNPACK_FOUR(f, w, 0), UNPACK_FOUR(f, w, 4), UNPACK_FOUR(f, w, 8), UNPACK_FOUR(f, w, 12)    \
    }
#define UNPACK_PLAN(width)                                                                         \
    {                                                                                              \
        UNPACK_ROW(UNPACK_BYTES, width), UNPACK_ROW(UNPACK_SHIFT, width)                           \
    }
#define UNPACK_PLANS(w) UNPACK_PLAN(w), UNPACK_PLAN((w) + 1), UNPACK_PLAN((w) + 2)

static const struct unpack_plan unpack_plans[33] = {
    UNPACK_PLANS(0),  UNPACK_PLANS(3),  UNPACK_PLANS(6),  UNPACK_PLANS(9),
    UNPACK_PLANS(12), UNPACK_PLANS(15), UNPACK_PLANS(18), UNPACK_PLANS(21),
    UNPACK_PLANS(24), UNPACK_PLANS(27), UNPACK_PLANS(30),
};
#endif

#define UNPACK_MASK(width) (uint32_t)(((uint64_t)1 << (width)) - 1)
#define UNPACK_MASKS(w) UNPACK_MASK(w), UNPACK_MASK((w) + 1), UNPACK_MASK((w) + 2)

/* Masks come from a table, because a broadcast from memory is faster than one from a register. */
static const uint32_t unpack_masks[33] = {
    UNPACK_MASKS(0),  UNPACK_MASKS(3),  UNPACK_MASKS(6),  UNPACK_MASKS(9),
    UNPACK_MASKS(12), UNPACK_MASKS(15), UNPACK_MASKS(18), UNPACK_MASKS(21),
    UNPACK_MASKS(24), UNPACK_MASKS(27), UNPACK_MASKS(30),
};

#if defined(__AVX512VBMI__)

/* The neighbour before the next group, in every lane. */
typedef __m512i unpack_carry;

ALWAYS_INLINE unpack_carry unpack_start(vertex_t first)
{
    return _mm512_set1_epi32((int)first);
}

ALWAYS_INLINE unpack_carry unpack_group(const uint8_t *in, size_t width, unsigned count,
                                        unpack_carry carry, vertex_t *out)
{
    (void)count;
    const struct unpack_plan *plan = &unpack_plans[width];
    const __m512i zero = _mm512_setzero_si512();
    __m512i sums = _mm512_permutexvar_epi8(_mm512_load_si512(plan->bytes), _mm512_loadu_si512(in));
    sums = _mm512_srlv_epi32(sums, _mm512_load_si512(plan->shifts));
    sums = _mm512_and_si512(sums, _mm512_set1_epi32((int)unpack_masks[width]));
    sums = _mm512_add_epi32(sums, _mm512_set1_epi32(1));
    sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 15));
    sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 14));
    sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 12));
    sums = _mm512_add_epi32(sums, _mm512_alignr_epi32(sums, zero, 8));
    _mm512_storeu_si512(out, _mm512_add_epi32(sums, carry));
    return _mm512_add_epi32(carry, _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums));
}

ALWAYS_INLINE vertex_t unpack_last(unpack_carry carry)
{
    return (vertex_t)_mm_cvtsi128_si32(_mm512_castsi512_si128(carry));
}

ALWAYS_INLINE unsigned unpack_count_up_to(const vertex_t *group, unsigned count, vertex_t limit)
{
    __mmask16 within =
        _mm512_cmple_epu32_mask(_mm512_loadu_si512(group), _mm512_set1_epi32((int)limit));
    SIMD_PIN_MASK(within);
    return (unsigned)__builtin_ctz(~(uint32_t)within | 1U << count);
}

#elif defined(__AVX2__)

/* The neighbour before the next eight, plus 1 to 8: the next eight neighbours if all gaps were
 * 0. */
typedef __m256i unpack_carry;

ALWAYS_INLINE unpack_carry unpack_start(vertex_t first)
{
    return _mm256_add_epi32(_mm256_set1_epi32((int)first),
                            _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8));
}

ALWAYS_INLINE unpack_carry unpack_half(const uint8_t *in, size_t width, unpack_carry carry,
                                       vertex_t *out)
{
    const struct unpack_plan *plan = &unpack_plans[width];
    __m256i sums = _mm256_loadu2_m128i((const __m128i *)(in + width / 2), (const __m128i *)in);
    sums = _mm256_shuffle_epi8(sums, _mm256_load_si256((const __m256i *)plan->bytes));
    sums = _mm256_srlv_epi32(sums, _mm256_load_si256((const __m256i *)plan->shifts));
    sums = _mm256_and_si256(sums, _mm256_set1_epi32((int)unpack_masks[width]));
    sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
    sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
    /* Moves between the halves of a register are slow, so one move serves both the sums and the
     * carry. */
    __m256i totals = _mm256_shuffle_epi32(sums, 0xff);
    __m256i swapped = _mm256_add_epi32(_mm256_permute2x128_si256(totals, totals, 1), carry);
    sums = _mm256_add_epi32(sums, _mm256_blend_epi32(carry, swapped, 0xf0));
    _mm256_storeu_si256((__m256i *)out, sums);
    return _mm256_add_epi32(swapped, _mm256_add_epi32(totals, _mm256_set1_epi32(8)));
}

ALWAYS_INLINE unpack_carry unpack_group(const uint8_t *in, size_t width, unsigned count,
                                        unpack_carry carry, vertex_t *out)
{
    carry = unpack_half(in, width, carry, out);
    return count > 8 ? unpack_half(in + width, width, carry, out + 8) : carry;
}

ALWAYS_INLINE vertex_t unpack_last(unpack_carry carry)
{
    return (vertex_t)_mm256_cvtsi256_si32(carry) - 1;
}

ALWAYS_INLINE unsigned unpack_count_up_to(const vertex_t *group, unsigned count, vertex_t limit)
{
    uint32_t within = 0;
    for (int half = 0; half < 2; half++) {
        __m256i values = _mm256_loadu_si256((const __m256i *)group + half);
        __m256i least = _mm256_min_epu32(values, _mm256_set1_epi32((int)limit));
        within |= (uint32_t)_mm256_movemask_ps((__m256)_mm256_cmpeq_epi32(values, least))
                  << 8 * half;
    }
    return (unsigned)__builtin_ctz(~within | 1U << count);
}

#else

typedef vertex_t unpack_carry;

ALWAYS_INLINE unpack_carry unpack_start(vertex_t first)
{
    return first;
}

ALWAYS_INLINE unpack_carry unpack_group(const uint8_t *in, size_t width, unsigned count,
                                        unpack_carry carry, vertex_t *out)
{
    uint32_t mask = unpack_masks[width];
    for (unsigned i = 0; i < count; i++) {
        uint32_t word;
        memcpy(&word, in + i * width / 8, sizeof word);
        carry += (word >> (i * width % 8) & mask) + 1;
        out[i] = carry;
    }
    return carry;
}

ALWAYS_INLINE vertex_t unpack_last(unpack_carry carry)
{
    return carry;
}

ALWAYS_INLINE unsigned unpack_count_up_to(const vertex_t *group, unsigned count, vertex_t limit)
{
    unsigned found = 0;
    while (found < count && group[found] <= limit) {
        found++;
    }
    return found;
}

#endif

#define UNPACK_CODES 8U

#ifdef __AVX2__

ALWAYS_INLINE unsigned unpack_codes(const uint8_t *in, unsigned size, vertex_t base, vertex_t *out)
{
    __m256i codes;
    if (size == CODING_FLAT_2) {
        codes = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)in));
    } else {
        const __m128i spread = _mm_setr_epi8(0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11, -1);
        codes = _mm256_loadu2_m128i((const __m128i *)(in + 12), (const __m128i *)in);
        codes = _mm256_shuffle_epi8(codes, _mm256_broadcastsi128_si256(spread));
    }
    _mm256_storeu_si256((__m256i *)out, _mm256_add_epi32(codes, _mm256_set1_epi32((int)base)));
    __m256i last = _mm256_set1_epi32((int)format_flat_window(size) - 1);
    return (unsigned)_mm256_movemask_ps((__m256)_mm256_sub_epi32(last, codes));
}

#else

ALWAYS_INLINE unsigned unpack_codes(const uint8_t *in, unsigned size, vertex_t base, vertex_t *out)
{
    unsigned far = 0;
    for (unsigned i = 0; i < UNPACK_CODES; i++) {
        uint32_t code;
        memcpy(&code, in + i * size, sizeof code);
        code &= unpack_masks[8 * size];
        out[i] = base + code;
        far |= (unsigned)(code >= format_flat_window(size)) << i;
    }
    return far;
}

#endif
