/* Bit arrays in 64-bit words. The caller owns the words, and must prevent concurrent writes. */
#pragma once

#include <stdbool.h>
#include <string.h>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include "base/util.h"

static inline uint64_t bitmap_bytes(uint64_t bits)
{
    return util_divide_up(bits, 64) * sizeof(uint64_t);
}

static inline bool bitmap_test(const uint64_t *words, uint64_t bit)
{
    return words[bit / 64] >> (bit % 64) & 1;
}

static inline void bitmap_set(uint64_t *words, uint64_t bit)
{
    words[bit / 64] |= (uint64_t)1 << (bit % 64);
}

static inline void bitmap_clear(uint64_t *words, uint64_t bit)
{
    words[bit / 64] &= ~((uint64_t)1 << (bit % 64));
}

/* Clears the bits of `word`, which starts at bit `base`, that lie outside [first, end). */
static inline uint64_t bitmap_clip(uint64_t word, uint64_t base, uint64_t first, uint64_t end)
{
    if (first > base) {
        word &= UINT64_MAX << (first - base);
    }
    if (end - base < 64) {
        word &= ~(UINT64_MAX << (end - base));
    }
    return word;
}

/* How many bits of [first, end) are set. */
static inline uint64_t bitmap_count(const uint64_t *words, uint64_t first, uint64_t end)
{
    uint64_t count = 0;
    for (uint64_t base = first & ~(uint64_t)63; base < end; base += 64) {
        uint64_t word = bitmap_clip(words[base / 64], base, first, end);
        count += word ? (uint64_t)__builtin_popcountll(word) : 0;
    }
    return count;
}

/* The first set bit of [first, end), or `end`. */
static inline uint64_t bitmap_next(const uint64_t *words, uint64_t first, uint64_t end)
{
    for (uint64_t base = first & ~(uint64_t)63; base < end; base += 64) {
        uint64_t word = bitmap_clip(words[base / 64], base, first, end);
        if (word) {
            return base + (uint64_t)__builtin_ctzll(word);
        }
    }
    return end;
}

/* Writes the numbers of the set bits of [first, end) in ascending order, and returns how many there
 * are. */
static inline size_t bitmap_list(const uint64_t *words, uint64_t first, uint64_t end, uint32_t *out)
{
    size_t count = 0;
    for (uint64_t base = first & ~(uint64_t)63; base < end; base += 64) {
        uint64_t word = bitmap_clip(words[base / 64], base, first, end);
#ifdef __AVX512F__
        __m512i numbers = _mm512_add_epi32(
            _mm512_set1_epi32((int)base),
            _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
        for (unsigned shift = 0; word && shift < 64; shift += 16) {
            __mmask16 part = (__mmask16)(word >> shift);
            unsigned found = (unsigned)__builtin_popcount(part);
            _mm512_mask_storeu_epi32(out + count, (__mmask16)((1U << found) - 1),
                                     _mm512_maskz_compress_epi32(part, numbers));
            numbers = _mm512_add_epi32(numbers, _mm512_set1_epi32(16));
            count += found;
        }
#else
        for (; word; word &= word - 1) {
            out[count++] = (uint32_t)base + (uint32_t)__builtin_ctzll(word);
        }
#endif
    }
    return count;
}

/* Packs `count` bytes, each 0 or 1, into bits. The last word is padded with zeros. */
static inline void bitmap_pack(uint64_t *words, const uint8_t *flags, uint64_t count)
{
    uint8_t *bytes = (uint8_t *)words;
    uint64_t packed = 0;
#ifdef __SSE2__
    for (; packed + 2 <= count / 8; packed += 2) {
        __m128i sixteen = _mm_loadu_si128((const __m128i *)(flags + 8 * packed));
        uint16_t bits = (uint16_t)_mm_movemask_epi8(_mm_slli_epi16(sixteen, 7));
        memcpy(bytes + packed, &bits, sizeof bits);
    }
#endif
    for (uint64_t i = packed; i < count / 8; i++) {
        uint64_t eight;
        memcpy(&eight, flags + 8 * i, sizeof eight);
        /* The product gathers the low bit of each byte in its top byte. */
        bytes[i] = (uint8_t)(eight * 0x0102040810204080U >> 56);
    }
    memset(bytes + count / 8, 0, bitmap_bytes(count) - count / 8);
    for (uint64_t i = count & ~(uint64_t)7; i < count; i++) {
        bytes[i / 8] |= (uint8_t)(flags[i] << (i % 8));
    }
}
