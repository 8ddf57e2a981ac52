#include "protocol/json.h"

#include <math.h>

#include "bench/report/report.h"
#include "bench/suite/figures.h"
#include "bench/suite/report.h"

static void put_row(struct text *out, const struct suite *suite, size_t graph, size_t row)
{
    const struct point *point = suite->points[graph][row];
    json_open_object(out, NULL);
    json_put_string(out, "graph", rows_graphs[graph].name);
    json_put_string(out, "row", rows_rows[row].name);
    json_put_count(out, "point", (uint64_t)(point - suite->plan.points));
    json_put_number(out, "seconds", figures_seconds(suite, point, FIGURES_OURS));
    json_put_number(out, "gapbs_seconds", figures_seconds(suite, point, FIGURES_GAPBS));
    json_put_number(out, "speed_against_gapbs", figures_speed(suite, point, FIGURES_GAPBS));
    json_put_number(out, "baseline_seconds", figures_seconds(suite, point, FIGURES_BASELINE));
    json_put_number(out, "speed_against_baseline", figures_speed(suite, point, FIGURES_BASELINE));
    json_close_object(out);
}

static void put_rows(struct text *out, const struct suite *suite)
{
    json_open_array(out, "rows");
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        for (size_t row = 0; row < ROWS_COUNT; row++) {
            if (suite->points[graph][row]) {
                put_row(out, suite, graph, row);
            }
        }
    }
    json_close_array(out);
}

static void put_lone(struct text *out, const struct suite *suite, enum figures_system other,
                     const char *key)
{
    struct figures_lone lone = figures_lone(suite, other);
    json_open_object(out, key);
    json_put_count(out, "count", lone.count);
    json_put_number(out, "geometric_mean", lone.geometric_mean);
    json_put_number(out, "worst", lone.worst);
    json_close_object(out);
}

static void put_costs(struct text *out, const struct suite *suite, const struct suite_shape *shape,
                      enum figures_system system, const char *key)
{
    double cost = figures_cost(suite, shape, shape->point, system);
    double plain = figures_cost(suite, shape, shape->plain, system);
    json_open_object(out, key);
    json_put_number(out, "cost", cost);
    json_put_number(out, "plain_cost", plain);
    json_put_number(out, "ratio", figures_cost_ratio(suite, shape, system));
    json_put_flag(out, "over_time_limit", isinf(cost) || isinf(plain));
    json_close_object(out);
}

static void put_shape(struct text *out, const struct suite *suite, const struct suite_shape *shape)
{
    json_open_object(out, NULL);
    json_put_string(out, "shape", shape->group->name);
    json_put_count(out, "point", (uint64_t)(shape->point - suite->plan.points));
    json_put_count(out, "plain_point", (uint64_t)(shape->plain - suite->plan.points));
    json_put_string(out, "unit", shape->source->flag ? "bytes" : "seconds");
    put_costs(out, suite, shape, FIGURES_OURS, "graphshare");
    if (suite->plan.settings.baseline) {
        put_costs(out, suite, shape, FIGURES_BASELINE, "baseline");
    }
    json_close_object(out);
}

void suite_write_json(struct text *out, const struct suite *suite)
{
    json_open_object(out, NULL);
    json_open_array(out, "skipped");
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        if (suite->skipped[graph]) {
            json_put_string(out, NULL, rows_graphs[graph].name);
        }
    }
    json_close_array(out);
    put_rows(out, suite);
    put_lone(out, suite, FIGURES_GAPBS, "lone_against_gapbs");
    put_lone(out, suite, FIGURES_BASELINE, "lone_against_baseline");
    json_open_array(out, "shapes");
    for (size_t i = 0; i < suite->shape_count; i++) {
        put_shape(out, suite, &suite->shapes[i]);
    }
    json_close_array(out);
    report_json_members(out, &suite->results);
    json_close_object(out);
    text_append_string(out, "\n");
}
