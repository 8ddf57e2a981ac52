/* Converts weights between doubles, their stored types, and sort codes. A weight's code is an
 * unsigned integer as wide as its stored type, and codes sort in the same order as weights. Any
 * thread. */
#pragma once

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/util.h"
#include "storage/format/facts.h"

/* Returns a mask with a bit for each weight type that cannot hold `weight` exactly. */
ALWAYS_INLINE unsigned weight_unfit_types(double weight)
{
    bool whole = weight >= 0 && weight <= UINT32_MAX && weight == (uint32_t)weight;
    bool single = fabs(weight) <= FLT_MAX && weight == (float)weight;
    return 1U << WEIGHT_NONE | (unsigned)(!whole || weight > UINT8_MAX) << WEIGHT_U8 |
           (unsigned)(!whole || weight > UINT16_MAX) << WEIGHT_U16 |
           (unsigned)!whole << WEIGHT_U32 | (unsigned)!single << WEIGHT_F32;
}

/* The narrowest type whose bit is not set in `unfit_types`. */
static inline enum weight_type weight_narrowest(unsigned unfit_types)
{
    return (enum weight_type)__builtin_ctz(~unfit_types);
}

ALWAYS_INLINE uint64_t weight_encode(enum weight_type type, double weight)
{
    if (type == WEIGHT_F64) {
        uint64_t bits;
        memcpy(&bits, &weight, sizeof bits);
        return bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
    }
    if (type == WEIGHT_F32) {
        float single = (float)weight;
        uint32_t bits;
        memcpy(&bits, &single, sizeof bits);
        return bits >> 31 ? ~bits : bits | 1U << 31;
    }
    return type == WEIGHT_NONE ? 0 : (uint32_t)weight;
}

/* Sets element `index` of an array of `type` to the weight whose code is given. */
ALWAYS_INLINE void weight_store(enum weight_type type, void *weights, size_t index, uint64_t code)
{
    switch (type) {
    case WEIGHT_NONE:
        break;
    case WEIGHT_U8:
        ((uint8_t *)weights)[index] = (uint8_t)code;
        break;
    case WEIGHT_U16:
        ((uint16_t *)weights)[index] = (uint16_t)code;
        break;
    case WEIGHT_U32:
        ((uint32_t *)weights)[index] = (uint32_t)code;
        break;
    case WEIGHT_F32: {
        uint32_t bits = (uint32_t)(code >> 31 ? code ^ 1U << 31 : ~code);
        memcpy((float *)weights + index, &bits, sizeof bits);
        break;
    }
    case WEIGHT_F64: {
        uint64_t bits = code >> 63 ? code ^ (uint64_t)1 << 63 : ~code;
        memcpy((double *)weights + index, &bits, sizeof bits);
        break;
    }
    }
}

ALWAYS_INLINE double weight_decode(enum weight_type type, uint64_t code)
{
    union {
        uint8_t u8;
        uint16_t u16;
        uint32_t u32;
        float f32;
        double f64;
    } stored = {0};
    weight_store(type, &stored, 0, code);
    return facts_weight(type, &stored, 0);
}
