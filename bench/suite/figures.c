#include "bench/suite/figures.h"

#include <math.h>

const struct cell *figures_cell(const struct suite *suite, const struct point *point,
                                enum figures_system system)
{
    const struct plan *plan = &suite->plan;
    for (size_t i = 0; point && i < plan->series_count; i++) {
        const struct series *series = &plan->series[i];
        if (system == (series->peer      ? FIGURES_GAPBS
                       : series->program ? FIGURES_BASELINE
                                         : FIGURES_OURS)) {
            return &suite->results.cells[point - plan->points][i];
        }
    }
    return NULL;
}

double figures_seconds(const struct suite *suite, const struct point *point,
                       enum figures_system system)
{
    const struct cell *cell = figures_cell(suite, point, system);
    if (!cell) {
        return NAN;
    }
    return cell->medians[METRIC_MAKESPAN] /
           (point->workload.idle ? (double)point->workload.count : 1);
}

double figures_speed(const struct suite *suite, const struct point *point,
                     enum figures_system other)
{
    return figures_seconds(suite, point, other) / figures_seconds(suite, point, FIGURES_OURS);
}

double figures_cost(const struct suite *suite, const struct suite_shape *shape,
                    const struct point *point, enum figures_system system)
{
    const struct cell *cell = figures_cell(suite, point, system);
    return cell && shape->source->flag ? cell->medians[METRIC_RESERVED]
                                       : figures_seconds(suite, point, system);
}

double figures_cost_ratio(const struct suite *suite, const struct suite_shape *shape,
                          enum figures_system system)
{
    double plain = figures_cost(suite, shape, shape->plain, system);
    return isinf(plain) ? NAN : figures_cost(suite, shape, shape->point, system) / plain;
}

struct figures_lone figures_lone(const struct suite *suite, enum figures_system other)
{
    struct figures_lone lone = {.worst = NAN};
    double sum = 0;
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        for (size_t row = 0; row < ROWS_LONE; row++) {
            const struct point *point = suite->points[graph][row];
            double speed = figures_speed(suite, point, other);
            if (isnan(speed)) {
                continue;
            }
            sum += log(speed);
            if (lone.count++ == 0 || speed < lone.worst) {
                lone.worst = speed;
                lone.worst_point = point;
            }
        }
    }
    lone.geometric_mean = lone.count ? exp(sum / (double)lone.count) : NAN;
    return lone;
}
