/* Helpers that the library's algorithms have in common. Any thread. */
#pragma once

#include <math.h>

#include <graphshare/algorithm.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* --- Relaxed atomics on integers that callbacks share. The end of a step orders them. --- */

#define RELAXED_LOAD(place) __atomic_load_n(place, __ATOMIC_RELAXED)
#define RELAXED_STORE(place, value) __atomic_store_n(place, value, __ATOMIC_RELAXED)
/* These four return the old value. */
#define RELAXED_ADD(place, value) __atomic_fetch_add(place, value, __ATOMIC_RELAXED)
#define RELAXED_SUB(place, value) __atomic_fetch_sub(place, value, __ATOMIC_RELAXED)
#define RELAXED_OR(place, value) __atomic_fetch_or(place, value, __ATOMIC_RELAXED)
#define RELAXED_SWAP(place, value) __atomic_exchange_n(place, value, __ATOMIC_RELAXED)
/* A compare-and-swap. Returns whether `*expected` was there, and if not, sets it to the value
 * found. */
#define RELAXED_REPLACE(place, expected, value)                                                    \
    __atomic_compare_exchange_n(place, expected, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)

/* An atomic minimum or maximum. Each function returns whether it changed the value. */
#define RELAXED_EXTREME(name, bits, beats)                                                         \
    static inline bool name(uint##bits##_t *place, uint##bits##_t value)                           \
    {                                                                                              \
        for (uint##bits##_t seen = RELAXED_LOAD(place); value beats seen;) {                       \
            if (RELAXED_REPLACE(place, &seen, value)) {                                            \
                return true;                                                                       \
            }                                                                                      \
        }                                                                                          \
        return false;                                                                              \
    }
RELAXED_EXTREME(relaxed_min32, 32, <)
RELAXED_EXTREME(relaxed_min64, 64, <)
RELAXED_EXTREME(relaxed_max32, 32, >)
RELAXED_EXTREME(relaxed_max64, 64, >)

/* Tests a vertex's bit, in a bitmap that is laid out as in gs_set_bits. */
static inline bool bits_test(const uint64_t *bits, gs_vertex vertex)
{
    return bits[vertex / 64] >> vertex % 64 & 1;
}

/* Finds a vertex's root in a union-find forest, with path halving. Whatever other workers store
 * meanwhile also leads to the root. */
static inline gs_vertex parents_find_root(gs_vertex *parents, gs_vertex vertex)
{
    for (;;) {
        gs_vertex parent = RELAXED_LOAD(&parents[vertex]);
        gs_vertex grandparent = RELAXED_LOAD(&parents[parent]);
        if (parent == grandparent) {
            return parent;
        }
        RELAXED_STORE(&parents[vertex], grandparent);
        vertex = grandparent;
    }
}

/* --- Warnings --- */

/* For an algorithm that ignores weights although it has a well-known form that uses them. Weights
 * that are all equal would change nothing. */
static inline void warn_if_weighted(const struct gs_job *job, struct gs_plan *plan,
                                    const char *sentence)
{
    if (job->graph->min_weight < job->graph->max_weight) {
        gs_plan_warn(plan, sentence);
    }
}

/* For an algorithm that ignores direction although it has a well-known form for directed graphs. */
static inline void warn_if_directed(const struct gs_job *job, struct gs_plan *plan,
                                    const char *sentence)
{
    if (job->graph->directed) {
        gs_plan_warn(plan, sentence);
    }
}

/* --- Seeds and hashes --- */

/* The entry for "seed" in an array of parameters. A double holds every allowed seed exactly. */
#define SEED_PARAM                                                                                 \
    {                                                                                              \
        .name = "seed", .help = "Fixes the random choices", .type = GS_PARAM_INTEGER,              \
        .has_default = true, .default_value = 0, .min = 0, .max = 0x1p53 - 1,                      \
    }

/* A step of SplitMix64. No two inputs give the same output. */
static inline uint64_t hash_mix(uint64_t bits)
{
    bits += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint64_t hash_pair(uint64_t first, uint64_t second)
{
    return hash_mix(hash_mix(first) ^ second);
}

/* Maps a hash uniformly to [0, count). */
static inline uint64_t hash_below(uint64_t hash, uint64_t count)
{
    return (uint64_t)(__extension__(unsigned __int128) hash * count >> 64);
}

/* --- Fixed point: integers add to the same sum in any order --- */

/* Returns the greatest power of two that scales sums of magnitude up to `most` to below 2^62. */
static inline double fixed_scale(double most)
{
    int exponent = 0;
    frexp(most, &exponent);
    return ldexp(1, exponent < -960 ? 1022 : 62 - exponent);
}

/* Rounds to the nearest integer. */
static inline int64_t fixed_from(double real, double scale)
{
    return llrint(real * scale);
}

static inline double fixed_to(int64_t fixed, double scale)
{
    return (double)fixed / scale;
}

/* --- For gs_summary_greatest --- */

/* Reads an array of doubles, and leaves the vertices whose value is 0 out of the top ten. */
static inline double positive_at(const void *reals, gs_vertex vertex)
{
    double real = ((const double *)reals)[vertex];
    return real > 0 ? real : NAN;
}
