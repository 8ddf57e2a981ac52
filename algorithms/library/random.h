/* Random draws that follow from a seed. One thread uses a `struct dice` at a time. */
#pragma once

#include "shared.h"

struct dice {
    uint64_t state;
};

static inline uint64_t dice_bits(struct dice *dice)
{
    return hash_mix(dice->state += 0x9e3779b97f4a7c15);
}

/* Evenly between 0 and 1, and neither. */
static inline double dice_uniform(struct dice *dice)
{
    return ((double)(int64_t)(dice_bits(dice) >> 12) + 0.5) * 0x1p-52;
}

/* How many of the trials succeed, in constant time. There are at most 2^53. */
uint64_t dice_binomial(struct dice *dice, uint64_t trials, double chance);
