/* Seeded random graphs for tests, each both as a plain list of arcs and as a stored graph. The arcs
 * name vertices by id index. */
#pragma once

#include "base/util.h"
#include "storage/graph/graph.h"
#include "tests/unit/unit.h"

enum sample_shape {
    SAMPLE_UNIFORM,
    SAMPLE_SKEWED, /* its hubs' lists span several pages */
    SAMPLE_ROAD,   /* long and thin */
    SAMPLE_SHAPES,
};

struct sample_arc {
    uint32_t from;
    uint32_t to;
    double weight;
};

struct sample {
    uint32_t vertices;
    bool directed;
    enum weight_type weight_type;
    size_t arc_count;
    struct sample_arc *arcs; /* sorted; an undirected edge is there from both ends */
    vertex_t *number_of;     /* indexed by id index */
    uint32_t *id_of;         /* indexed by id index */
    struct graph *graph;
};

/* A number below `bound`. */
uint32_t sample_below(uint64_t *seed, uint64_t bound);
double sample_draw_weight(uint64_t *seed, enum weight_type type);
/* For qsort: by source, target and weight. */
int sample_compare_arcs(const void *left, const void *right);

/* The seed also picks direction, weights, vertex order and the size of partitions. Id index i has
 * the id 3i + 1. */
void sample_create(struct sample *sample, uint64_t *seed, enum sample_shape shape,
                   uint32_t vertices, struct budget *budget);
void sample_create_as(struct sample *sample, uint64_t *seed, enum sample_shape shape,
                      uint32_t vertices, bool compact, struct budget *budget);
void sample_free(struct sample *sample);
/* One side's entries by vertex number, with the list's owner in `from`. The caller frees them. */
struct sample_arc *sample_side(const struct sample *sample, enum side side);
