#include "bench/report/sheet.h"

#include <math.h>
#include <string.h>

#include "base/util.h"
#include "bench/report/figure.h"

static const struct {
    const char *title;
    enum metric metric;
    enum figure_unit unit;
} columns[] = {
    {"jobs/s", METRIC_JOBS_PER_SECOND, FIGURE_PLAIN},
    {"per edge", METRIC_SECONDS_PER_EDGE, FIGURE_SECONDS},
    {"read", METRIC_BYTES_READ, FIGURE_BYTES},
    {"of graph", METRIC_READ_SHARE, FIGURE_PERCENT},
    {"read rate", METRIC_READ_RATE, FIGURE_BYTE_RATE},
    {"hit rate", METRIC_HIT_RATE, FIGURE_PERCENT},
    {"merged", METRIC_MERGED, FIGURE_COUNT},
    {"peak memory", METRIC_PEAK_MEMORY, FIGURE_BYTES},
    {"load's iteration", METRIC_ITERATION, FIGURE_SECONDS},
    {"meanwhile", METRIC_ITERATION_LOADED, FIGURE_SECONDS},
    {"idle CPU", METRIC_IDLE_LOAD, FIGURE_PERCENT},
};

const char *sheet_title(enum sheet_kind kind)
{
    return kind == SHEET_TOTALS ? "Totals" : "Latency";
}

size_t sheet_labels(const struct results *results)
{
    return *results->plan->sweep ? 2 : 1;
}

static bool shows_metric(const struct results *results, enum metric metric)
{
    const struct plan *plan = results->plan;
    if (metric == METRIC_SECONDS_PER_EDGE) {
        return strcmp(plan->sweep, "graph") == 0;
    }
    bool any = false;
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            const double *medians = results->cells[point][series].medians;
            bool of_reads = metric == METRIC_READ_SHARE || metric == METRIC_READ_RATE;
            any |= of_reads ? medians[metric] > 0 : isfinite(medians[metric]);
        }
    }
    return any;
}

static bool shows_algorithm(const struct plan *plan, enum job_algorithm algorithm)
{
    bool any = false;
    for (size_t point = 0; point < plan->point_count; point++) {
        any |= workload_count(&plan->points[point].workload, algorithm) > 0;
    }
    return any;
}

static void put_figure(struct text *out, double value, enum figure_unit unit)
{
    text_printf(out, "\t%s", figure_format(value, unit).text);
}

/* Without a cell, these two write the header. */
static void put_totals(struct text *out, const struct results *results, const struct cell *cell)
{
    bool repeated = results->plan->settings.repeats > 1;
    if (!cell) {
        text_printf(out, "\tmakespan%s", repeated ? "\tspread" : "");
    } else {
        double makespan = cell->medians[METRIC_MAKESPAN];
        put_figure(out, makespan, FIGURE_SECONDS);
        if (repeated) {
            put_figure(out, (cell->slowest - cell->fastest) / makespan, FIGURE_PERCENT);
        }
    }
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        if (!shows_metric(results, columns[i].metric)) {
            continue;
        }
        if (cell) {
            put_figure(out, cell->medians[columns[i].metric], columns[i].unit);
        } else {
            text_printf(out, "\t%s", columns[i].title);
        }
    }
}

static void put_latencies(struct text *out, const struct results *results, const struct cell *cell)
{
    for (enum job_algorithm i = 0; i < JOB_ALGORITHMS; i++) {
        if (!shows_algorithm(results->plan, i)) {
            continue;
        }
        if (cell) {
            put_figure(out, cell->latencies[i].p50, FIGURE_SECONDS);
            put_figure(out, cell->latencies[i].p99, FIGURE_SECONDS);
        } else {
            text_printf(out, "\t%s p50\tp99", job_algorithm_title(i));
        }
    }
}

void sheet_write(struct text *out, const struct results *results, enum sheet_kind kind)
{
    const struct plan *plan = results->plan;
    void (*put)(struct text *, const struct results *, const struct cell *) =
        kind == SHEET_TOTALS ? put_totals : put_latencies;
    const char *tab = *plan->sweep ? "\t" : "";
    text_printf(out, "%s%s", plan->sweep, tab);
    put(out, results, NULL);
    text_append_string(out, "\n");
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            text_printf(out, "%s%s%s", series == 0 ? plan->points[point].value : "", tab,
                        plan->series[series].title);
            put(out, results, &results->cells[point][series]);
            text_append_string(out, "\n");
        }
    }
}

void sheet_align(struct text *out, const char *sheet, size_t labels)
{
    int widths[SHEET_MAX_COLUMNS] = {0};
    for (int pass = 0; pass < 2; pass++) {
        size_t column = 0;
        for (const char *cell = sheet; *cell; cell++) {
            int length = (int)strcspn(cell, "\t\n");
            widths[column] = MAX(widths[column], length);
            if (pass == 1) {
                text_printf(out, "%*.*s%s", column < labels ? -widths[column] : widths[column],
                            length, cell, cell[length] == '\t' ? "  " : "\n");
            }
            cell += length;
            column = *cell == '\t' ? MIN(column + 1, SHEET_MAX_COLUMNS - 1) : 0;
        }
    }
}
