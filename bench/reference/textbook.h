/* The four core algorithms as a textbook gives them: one thread, doubles, no tricks. Each fills a
 * value for every vertex, INFINITY where it is not reached, and fails only for lack of memory. */
#pragma once

#include "bench/reference/csr.h"

bool textbook_bfs(const struct csr *csr, uint32_t source, uint64_t max_depth, double *hops);
bool textbook_sssp(const struct csr *csr, uint32_t source, double *distances);

/* A random walk that restarts at the sources, or anywhere if there are none. */
struct textbook_walk {
    double damping;
    const uint32_t *sources;
    size_t source_count;
};

/* Stops early after an iteration whose L1 change is less than the tolerance. */
bool textbook_pagerank(const struct csr *csr, const struct textbook_walk *walk, uint64_t iterations,
                       double tolerance, double *scores);
/* The L1 change that one more iteration would make to the scores. */
bool textbook_pagerank_change(const struct csr *csr, const struct textbook_walk *walk,
                              const double *scores, double *change);

/* A label is the least vertex of the component. */
void textbook_wcc(const struct csr *csr, double *labels);
