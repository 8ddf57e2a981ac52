/* Generates seeded graphs as edge lists. Every line is a pure function of the seed and its number,
 * so memory does not grow with the graph and the bytes do not depend on the number of threads. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "base/error.h"

#define GENERATE_MAX_SCALE 40
#define GENERATE_MAX_SIDE (1 << (GENERATE_MAX_SCALE / 2))

enum generate_kind {
    GENERATE_KRON,    /* Graph500's Kronecker graph */
    GENERATE_UNIFORM, /* both ends of each edge drawn uniformly */
    GENERATE_ROAD,    /* a square grid that lacks a fifth of its streets */
};

struct generate_spec {
    enum generate_kind kind;
    uint64_t scale;  /* 2^scale ids */
    uint64_t side;   /* of a road grid; 0 takes it from the scale */
    uint64_t degree; /* lines per id, for kron and uniform */
    uint64_t seed;
    bool weights; /* 1 to 255 */
};

#define GENERATE_DEFAULTS ((struct generate_spec){.degree = 16, .seed = 1, .weights = true})

bool generate_parse_kind(const char *word, enum generate_kind *kind);
/* The seeded permutation of [0, count) that shuffles ids. */
uint64_t generate_shuffle(uint64_t value, uint64_t count, uint64_t seed);
/* `name` is used only in the error message. */
bool generate_write(const struct generate_spec *spec, FILE *stream, const char *name,
                    struct error *error);
