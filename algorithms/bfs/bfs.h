/* Breadth-first search. bfs.c plans a job, and bfs_kernel.c or bfs_spill.c runs it. */
#pragma once

#include "algorithms/common/search_spill.h"

extern const struct algorithm bfs_algorithm;
extern const struct gs_algorithm bfs_spilling;
/* SSSP also uses these, on a graph without weights. */
extern const struct kernel_variants bfs_variants;
search_spill_fn bfs_spill_find_distances;
