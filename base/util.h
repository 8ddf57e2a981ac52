/* Small macros and arithmetic that every folder uses. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <sys/param.h> /* MIN, MAX */

#define KIB ((uint64_t)1 << 10)
#define MIB ((uint64_t)1 << 20)
#define GIB ((uint64_t)1 << 30)
#define CACHE_LINE 64

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CLAMP(value, low, high) MIN(MAX(value, low), high)
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
/* For a large function with many callers. With AddressSanitizer's checks, so many copies would take
 * minutes to compile. */
#ifdef __SANITIZE_ADDRESS__
#define LARGE_INLINE static inline
#else
#define LARGE_INLINE ALWAYS_INLINE
#endif

static inline uint64_t util_divide_up(uint64_t value, uint64_t unit)
{
    return (value + unit - 1) / unit;
}

static inline uint64_t util_round_up(uint64_t value, uint64_t unit)
{
    return util_divide_up(value, unit) * unit;
}

/* The number of bits that `value` needs; 0 for 0. */
static inline unsigned util_bit_length(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

/* SplitMix64's finaliser: a bijection that spreads every input bit over the output. */
static inline uint64_t util_mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

/* The next number of the seeded sequence whose position is `*state`. */
static inline uint64_t util_random(uint64_t *state)
{
    *state += 0x9e3779b97f4a7c15U;
    return util_mix(*state);
}
