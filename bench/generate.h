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
    GENERATE_PATH,
    GENERATE_STAR,
    GENERATE_RING,
    GENERATE_ISLANDS, /* paths of four vertices */
};

/* What is added to a graph of any kind, or changed in it. Its other lines stay as they are. */
enum generate_shape {
    GENERATE_PLAIN,
    GENERATE_HUB,     /* one vertex gets leaves, 1.1 times the square root of the ids */
    GENERATE_HUBS,    /* a few new vertices are each joined to as many random ones */
    GENERATE_CHAIN,   /* a path over a fifth as many new ids leads to one vertex */
    GENERATE_HEAVY,   /* one more edge, of weight 1e15 */
    GENERATE_HEAVIES, /* a few more edges of weight 1e12, half of them to new leaves */
    GENERATE_WIDE,    /* weights are log-uniform over six decades */
    GENERATE_ZEROS,   /* half of the weights are 0 */
};

struct generate_spec {
    enum generate_kind kind;
    enum generate_shape shape;
    uint64_t scale;  /* 2^scale ids */
    uint64_t side;   /* of a road grid; 0 takes it from the scale */
    uint64_t degree; /* lines per id, for kron and uniform */
    uint64_t seed;
    bool weights; /* 1 to 255 */
};

#define GENERATE_DEFAULTS ((struct generate_spec){.degree = 16, .seed = 1, .weights = true})

bool generate_parse_kind(const char *word, enum generate_kind *kind);
bool generate_parse_shape(const char *word, enum generate_shape *shape);
bool generate_takes_degree(enum generate_kind kind);
/* The next weight, from 1 to 255, of the seeded sequence at `*state`. */
uint64_t generate_weight(uint64_t *state);
/* The seeded permutation of [0, count) that shuffles ids. */
uint64_t generate_shuffle(uint64_t value, uint64_t count, uint64_t seed);
/* `name` is used only in the error message. */
bool generate_write(const struct generate_spec *spec, FILE *stream, const char *name,
                    struct error *error);
