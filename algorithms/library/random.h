/* Pseudo-random draws that follow from a seed. Only one thread may use a state at a time. */
#pragma once

#include "shared.h"

struct random_state {
    uint64_t state;
};

static inline uint64_t random_bits(struct random_state *rng)
{
    return hash_mix(rng->state += 0x9e3779b97f4a7c15);
}

/* Returns a uniform number strictly between 0 and 1. */
static inline double random_uniform(struct random_state *rng)
{
    return ((double)(int64_t)(random_bits(rng) >> 12) + 0.5) * 0x1p-52;
}

/* Draws how many of the trials succeed, in constant time. There may be at most 2^53 trials. */
uint64_t random_binomial(struct random_state *rng, uint64_t trials, double chance);
