/* Single-source shortest paths. sssp.c plans a job, and sssp_kernel.c or sssp_spill.c runs it. */
#pragma once

#include "algorithms/common/interface.h"

extern const struct algorithm sssp_algorithm;
extern const struct gs_algorithm sssp_spilling;
