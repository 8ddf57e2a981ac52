/* Simple reference implementations of the algorithms, over a sample's list of arcs. Each fills in a
 * value for every id index, and INFINITY stands for none. */
#pragma once

#include "tests/unit/sample.h"

/* Bellman and Ford's method. With `in_hops`, every arc weighs 1. */
void plain_distances(const struct sample *sample, uint32_t source, bool in_hops, double *distances);
void plain_components(const struct sample *sample, double *labels);

struct plain_walk {
    double damping;
    unsigned iterations;
    bool weighted;
    size_t source_count; /* 0 for all vertices */
    const uint32_t *sources;
};

void plain_pagerank(const struct sample *sample, const struct plain_walk *walk, double *scores);
