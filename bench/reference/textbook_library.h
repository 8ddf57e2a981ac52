/* Textbook code for the library's algorithms. Each fills a value for every vertex, and fails only
 * for lack of memory. */
#pragma once

#include "bench/reference/csr.h"

/* These two ignore direction and loops. */
bool textbook_library_triangles(const struct csr *csr, double *triangles);
bool textbook_library_cores(const struct csr *csr, double *cores);
/* A label is the least vertex of the strong component. */
bool textbook_library_scc(const struct csr *csr, double *labels);
/* Paths are measured in hops, and scores are halved on an undirected graph. */
bool textbook_library_betweenness(const struct csr *csr, const uint32_t *sources, size_t count,
                                  double *scores);
