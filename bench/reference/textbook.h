/* The four core algorithms as a textbook gives them: one thread, doubles, no tricks. Each fills a
 * value for every vertex, INFINITY where it is not reached, and fails only for lack of memory. */
#pragma once

#include "bench/reference/csr.h"

bool textbook_bfs(const struct csr *csr, uint32_t source, uint64_t max_depth, double *hops);
bool textbook_sssp(const struct csr *csr, uint32_t source, double *distances);
bool textbook_pagerank(const struct csr *csr, double damping, uint64_t iterations, double *scores);
/* A label is the least vertex of the component. */
void textbook_wcc(const struct csr *csr, double *labels);
