/* The figures that the suite's reports share, from its summarised results. One that was not
 * measured is NAN. */
#pragma once

#include "bench/suite/suite.h"

enum figures_system {
    FIGURES_OURS,
    FIGURES_GAPBS,
    FIGURES_BASELINE,
};

/* NULL if that system is not run. */
const struct cell *figures_cell(const struct suite *suite, const struct point *point,
                                enum figures_system system);
/* The median makespan, or for lone jobs the median of their mean time. INFINITY if a job was over
 * the time limit. */
double figures_seconds(const struct suite *suite, const struct point *point,
                       enum figures_system system);
/* How many times as fast as the other system GraphShare is. */
double figures_speed(const struct suite *suite, const struct point *point,
                     enum figures_system other);
/* What a shape is judged by at one of its two points: seconds, or reserved bytes. */
double figures_cost(const struct suite *suite, const struct suite_shape *shape,
                    const struct point *point, enum figures_system system);
/* The shape's cost over that of its plain graph. */
double figures_cost_ratio(const struct suite *suite, const struct suite_shape *shape,
                          enum figures_system system);

struct figures_lone {
    size_t count; /* of the ratios */
    double geometric_mean;
    double worst;
    const struct point *worst_point; /* NULL if there is no ratio */
};

/* Sums up figures_speed over the lone rows of all graphs. */
struct figures_lone figures_lone(const struct suite *suite, enum figures_system other);
