#include "bench/results.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "base/util.h"

const char *metric_name(enum metric metric)
{
    static const char *const names[METRICS] = {
        [METRIC_MAKESPAN] = "makespan",
        [METRIC_JOBS] = "jobs",
        [METRIC_JOBS_PER_SECOND] = "jobs_per_second",
        [METRIC_SECONDS_PER_EDGE] = "seconds_per_edge",
        [METRIC_BYTES_READ] = "bytes_read",
        [METRIC_READ_SHARE] = "read_share",
        [METRIC_READ_RATE] = "read_rate",
        [METRIC_HIT_RATE] = "hit_rate",
        [METRIC_MIXED_LOADS] = "mixed_loads",
        [METRIC_MERGED] = "jobs_merged",
        [METRIC_IN_LANES] = "jobs_in_lanes",
        [METRIC_PEAK_MEMORY] = "peak_memory",
        [METRIC_RESERVED] = "reserved_memory",
        [METRIC_ITERATION] = "background_iteration",
        [METRIC_ITERATION_LOADED] = "background_iteration_loaded",
        [METRIC_IDLE_LOAD] = "idle_load",
    };
    return names[metric];
}

static bool cell_start(struct cell *cell, size_t repeats, size_t jobs)
{
    cell->samples = memory_zeroed(repeats, sizeof *cell->samples);
    for (size_t repeat = 0; cell->samples && repeat < repeats; repeat++) {
        struct sample *sample = &cell->samples[repeat];
        for (int metric = 0; metric < METRICS; metric++) {
            sample->metrics[metric] = NAN;
        }
        sample->timings = memory_zeroed(jobs, sizeof *sample->timings);
        if (!sample->timings) {
            return false;
        }
        for (size_t job = 0; job < jobs; job++) {
            sample->timings[job] = (struct timing){NAN, NAN, NAN};
        }
    }
    return cell->samples != NULL;
}

bool results_start(struct results *results, const struct plan *plan, struct error *error)
{
    results->plan = plan;
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            if (!cell_start(&results->cells[point][series], plan->settings.repeats,
                            plan->points[point].workload.count)) {
                return error_memory(error);
            }
        }
    }
    return true;
}

void results_free(struct results *results)
{
    for (size_t point = 0; point < PLAN_MAX_POINTS; point++) {
        for (size_t series = 0; series < PLAN_MAX_SERIES; series++) {
            struct sample *samples = results->cells[point][series].samples;
            for (size_t i = 0; samples && i < results->plan->settings.repeats; i++) {
                memory_free(samples[i].timings);
            }
            memory_free(samples);
        }
    }
    text_free(&results->command);
}

void results_note_command(struct results *results, const char *name, int argc, char **argv)
{
    text_printf(&results->command, "gsbench %s", name);
    for (int i = 0; i < argc; i++) {
        text_printf(&results->command, " %s", argv[i]);
    }
}

void results_derive(struct sample *sample, const struct point *point, const struct series *series)
{
    double makespan = NAN;
    double jobs = 0;
    for (size_t i = 0; i < point->workload.count; i++) {
        makespan = fmax(makespan, sample->timings[i].done);
        jobs += !isnan(sample->timings[i].done);
    }
    double *metrics = sample->metrics;
    metrics[METRIC_MAKESPAN] = makespan;
    metrics[METRIC_JOBS] = jobs;
    metrics[METRIC_JOBS_PER_SECOND] = jobs / makespan;
    metrics[METRIC_SECONDS_PER_EDGE] = makespan / jobs / (double)point->dataset->csr.shape.edges;
    metrics[METRIC_READ_SHARE] =
        metrics[METRIC_BYTES_READ] / (double)plan_stored_bytes(series, point->dataset);
    metrics[METRIC_READ_RATE] = metrics[METRIC_BYTES_READ] / makespan;
}

static int compare_reals(const void *left, const void *right)
{
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

void results_sort(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_reals);
}

double results_percentile(double *values, size_t count, unsigned percent)
{
    results_sort(values, count);
    return count ? values[util_divide_up(count * percent, 100) - 1] : NAN;
}

double results_median(double *values, size_t count)
{
    double lower = results_percentile(values, count, 50);
    return count ? (lower + values[count / 2]) / 2 : NAN;
}

static void summarize_metrics(struct cell *cell, size_t repeats)
{
    for (int metric = 0; metric < METRICS; metric++) {
        double values[RESULTS_MAX_REPEATS];
        size_t count = 0;
        for (size_t i = 0; i < repeats; i++) {
            values[count] = cell->samples[i].metrics[metric];
            count += !isnan(values[count]);
        }
        cell->medians[metric] = results_median(values, count);
    }
    cell->fastest = cell->slowest = NAN;
    cell->typical = &cell->samples[0];
    double nearest = INFINITY;
    for (size_t i = 0; i < repeats; i++) {
        double makespan = cell->samples[i].metrics[METRIC_MAKESPAN];
        cell->fastest = fmin(cell->fastest, makespan);
        cell->slowest = fmax(cell->slowest, makespan);
        if (makespan >= cell->medians[METRIC_MAKESPAN] && makespan < nearest) {
            nearest = makespan;
            cell->typical = &cell->samples[i];
        }
    }
}

static void summarize_latencies(struct cell *cell, size_t repeats, const struct workload *workload,
                                double *values)
{
    for (enum job_algorithm algorithm = 0; algorithm <= JOB_ALGORITHMS; algorithm++) {
        size_t count = 0;
        for (size_t i = 0; i < repeats * workload->count; i++) {
            size_t job = i % workload->count;
            const struct timing *timing = &cell->samples[i / workload->count].timings[job];
            if (isfinite(timing->done) &&
                (algorithm == JOB_ALGORITHMS || algorithm == workload->jobs[job].algorithm)) {
                values[count++] = timing->done - timing->submitted;
            }
        }
        cell->latencies[algorithm] =
            (struct latency){count / MAX(repeats, 1), results_median(values, count),
                             results_percentile(values, count, 99)};
    }
}

bool results_summarize(struct results *results, struct error *error)
{
    const struct plan *plan = results->plan;
    size_t repeats = plan->settings.repeats;
    double *values = memory_zeroed(repeats * WORKLOAD_MAX_JOBS, sizeof *values);
    if (!values) {
        return error_memory(error);
    }
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            struct cell *cell = &results->cells[point][series];
            summarize_metrics(cell, repeats);
            summarize_latencies(cell, repeats, &plan->points[point].workload, values);
        }
    }
    memory_free(values);
    return true;
}
