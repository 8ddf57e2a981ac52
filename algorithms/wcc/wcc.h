/* Weakly connected components. wcc.c runs in memory, and wcc_spill.c with its state on disk. */
#pragma once

#include "algorithms/common/interface.h"

extern const struct algorithm wcc_algorithm;
extern const struct gs_algorithm wcc_spilling;
