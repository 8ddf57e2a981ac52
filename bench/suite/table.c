#include <math.h>

#include "bench/report/figure.h"
#include "bench/report/prose.h"
#include "bench/report/sheet.h"
#include "bench/suite/figures.h"
#include "bench/suite/report.h"

static void put_figure(struct text *sheet, double value, enum figure_unit unit)
{
    text_printf(sheet, "\t%s", figure_format(value, unit).text);
}

static void put_sheet(struct text *out, struct text *sheet, size_t labels)
{
    text_append_string(out, "\n");
    out->failed |= sheet->failed;
    if (!sheet->failed) {
        sheet_align(out, sheet->data, labels);
    }
    text_free(sheet);
}

static void put_graphs(struct text *out, const struct suite *suite)
{
    bool baseline = suite->plan.settings.baseline != NULL;
    struct text sheet = {0};
    text_printf(&sheet, "graph\tvertices\tedges\tstored%s\n",
                baseline ? "\tbaseline\tof baseline" : "");
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        const struct dataset *dataset = suite->datasets[graph];
        if (!dataset) {
            continue;
        }
        text_append_string(&sheet, dataset->label);
        put_figure(&sheet, (double)dataset->csr.shape.vertices, FIGURE_COUNT);
        put_figure(&sheet, (double)dataset->csr.shape.edges, FIGURE_COUNT);
        put_figure(&sheet, (double)dataset->stored_bytes, FIGURE_BYTES);
        if (baseline) {
            put_figure(&sheet, (double)dataset->baseline_bytes, FIGURE_BYTES);
            put_figure(&sheet, (double)dataset->stored_bytes / (double)dataset->baseline_bytes,
                       FIGURE_TIMES);
        }
        text_append_string(&sheet, "\n");
    }
    put_sheet(out, &sheet, 1);
}

static void put_row(struct text *sheet, const struct suite *suite, size_t graph, size_t row)
{
    const struct point *point = suite->points[graph][row];
    const struct cell *ours = figures_cell(suite, point, FIGURES_OURS);
    text_printf(sheet, "%s\t%s", point->dataset->label, rows_rows[row].title);
    put_figure(sheet, figures_seconds(suite, point, FIGURES_OURS), FIGURE_SECONDS);
    put_figure(sheet,
               suite->plan.settings.repeats > 1
                   ? (ours->slowest - ours->fastest) / ours->medians[METRIC_MAKESPAN]
                   : NAN,
               FIGURE_PERCENT);
    put_figure(sheet, ours->medians[METRIC_BYTES_READ], FIGURE_BYTES);
    for (enum figures_system other = FIGURES_GAPBS; other <= FIGURES_BASELINE; other++) {
        if (figures_cell(suite, point, other)) {
            put_figure(sheet, figures_seconds(suite, point, other), FIGURE_SECONDS);
            put_figure(sheet, figures_speed(suite, point, other), FIGURE_TIMES);
        }
    }
    text_append_string(sheet, "\n");
}

static void put_rows(struct text *out, const struct suite *suite)
{
    struct text sheet = {0};
    text_printf(&sheet, "graph\twork\tGraphShare\tspread\tread%s%s\n",
                suite->plan.peer_count ? "\tgapbs\tspeed" : "",
                suite->plan.settings.baseline ? "\tbaseline\tspeed" : "");
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        for (size_t row = 0; row < ROWS_COUNT; row++) {
            if (suite->points[graph][row]) {
                put_row(&sheet, suite, graph, row);
            }
        }
    }
    put_sheet(out, &sheet, 2);
}

static void put_lone(struct text *out, const struct suite *suite, enum figures_system other,
                     const char *title)
{
    struct figures_lone lone = figures_lone(suite, other);
    if (lone.count) {
        text_printf(out,
                    "\nLone jobs against %s: the geometric mean of %zu is %s the speed, and the "
                    "worst %s (%s).\n",
                    title, lone.count, figure_format(lone.geometric_mean, FIGURE_TIMES).text,
                    figure_format(lone.worst, FIGURE_TIMES).text, lone.worst_point->value);
    }
}

static void put_costs(struct text *sheet, const struct suite *suite,
                      const struct suite_shape *shape, enum figures_system system)
{
    double costs[] = {figures_cost(suite, shape, shape->point, system),
                      figures_cost(suite, shape, shape->plain, system)};
    for (size_t i = 0; i < COUNT_OF(costs); i++) {
        if (isinf(costs[i])) {
            text_printf(sheet, "\tover %g s", suite->time_limit);
        } else {
            put_figure(sheet, costs[i], shape->source->flag ? FIGURE_BYTES : FIGURE_SECONDS);
        }
    }
    double ratio = figures_cost_ratio(suite, shape, system);
    text_printf(
        sheet, "\t%s%s", isinf(ratio) ? "over " : "",
        figure_format(isinf(ratio) ? suite->time_limit / costs[1] : ratio, FIGURE_TIMES).text);
}

static void put_shapes(struct text *out, const struct suite *suite)
{
    bool baseline = suite->plan.settings.baseline != NULL;
    struct text sheet = {0};
    text_printf(&sheet, "shape\tgraph and job\tagainst\tGraphShare\tplain\tratio%s\n",
                baseline ? "\tbaseline\tplain\tratio" : "");
    for (size_t i = 0; i < suite->shape_count; i++) {
        const struct suite_shape *shape = &suite->shapes[i];
        const char *plain_flag = shape->source->plain_flag;
        text_printf(&sheet, "%s\t%s\t%s", shape->group->name, shape->point->value,
                    plain_flag ? plain_flag : shape->plain->dataset->label);
        put_costs(&sheet, suite, shape, FIGURES_OURS);
        if (baseline) {
            put_costs(&sheet, suite, shape, FIGURES_BASELINE);
        }
        text_append_string(&sheet, "\n");
    }
    put_sheet(out, &sheet, 3);
}

void suite_write_table(struct text *out, const struct suite *suite)
{
    const struct server_facts *server =
        &figures_cell(suite, suite->plan.points, FIGURES_OURS)->server;
    text_printf(out, "Server: GraphShare %s, %.0f thread%s, SIMD level %s\n", server->version,
                server->threads, server->threads == 1 ? "" : "s", server->simd);
    prose_describe_machine(out, &suite->plan);
    for (size_t graph = 0; graph < ROWS_GRAPHS; graph++) {
        if (suite->skipped[graph]) {
            text_printf(out, "Skipped: %s, for want of --real DIR with %s\n",
                        rows_graphs[graph].name, rows_graphs[graph].file);
        }
    }
    if (suite_has_rows(suite)) {
        put_graphs(out, suite);
        put_rows(out, suite);
        put_lone(out, suite, FIGURES_GAPBS, "gapbs");
        put_lone(out, suite, FIGURES_BASELINE, "the baseline");
    }
    if (suite->shape_count) {
        put_shapes(out, suite);
    }
    text_append_string(
        out, "\nLone jobs run in turn on an idle server, and their mean time is shown.\n");
    prose_method(out, &suite->results);
}
