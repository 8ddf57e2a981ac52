/* The arguments of a PageRank job, as its kernel reads them. */
#pragma once

#include "algorithms/catalog.h"

struct pagerank {
    double damping;
    double tolerance;    /* 0 to run exactly `iterations` */
    uint64_t iterations; /* the most */
    uint32_t weighted;   /* the same for all jobs of a family */
    uint32_t source_count;
    vertex_t sources[]; /* rising */
};
