#include "bench/report/prose.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/cpu.h"
#include "bench/report/figure.h"

#define SECONDS(value) figure_format(value, FIGURE_SECONDS).text
#define BYTES(value) figure_format((double)(value), FIGURE_BYTES).text
#define COUNT(value) figure_format((double)(value), FIGURE_COUNT).text
#define TIMES(value) figure_format(value, FIGURE_TIMES).text
#define PERCENT(value) figure_format(value, FIGURE_PERCENT).text

struct prose_machine prose_machine(void)
{
    struct prose_machine machine = {"unknown CPU", cpu_count(), cpu_memory_size()};
    FILE *stream = fopen("/proc/cpuinfo", "re");
    if (stream) {
        char line[256];
        while (fgets(line, sizeof line, stream) &&
               sscanf(line, "model name : %127[^\n]", machine.cpu) != 1) {
        }
        fclose(stream);
    }
    return machine;
}

static bool sweeps(const struct plan *plan, const char *name)
{
    return strcmp(plan->sweep, name) == 0;
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void prose_title(struct text *out, const struct plan *plan)
{
    const struct point *first = &plan->points[0];
    const struct point *last = &plan->points[plan->point_count - 1];
    if (first->workload.count != last->workload.count) {
        text_printf(out, "%zu to ", first->workload.count);
    }
    text_printf(out, "%zu job%s on %s", last->workload.count, plural(last->workload.count),
                first->dataset->label);
    if (first->dataset != last->dataset) {
        text_printf(out, " to %s", last->dataset->label);
    }
}

static void describe_graph(struct text *out, const struct dataset *dataset)
{
    const struct csr_shape *shape = &dataset->csr.shape;
    text_printf(
        out, "Graph: %s, %sdirected, %s vertices, %s edges, stored in %s (%.2f bytes an edge)",
        dataset->label, dataset->directed ? "" : "un", COUNT(shape->vertices), COUNT(shape->edges),
        BYTES(dataset->stored_bytes), (double)dataset->stored_bytes / (double)shape->edges);
    if (dataset->baseline_bytes) {
        text_printf(out, ", by the baseline in %s", BYTES(dataset->baseline_bytes));
    }
    text_append_string(out, "\n");
}

static void describe_jobs(struct text *out, const struct plan *plan)
{
    const struct workload *workload = &plan->points[plan->point_count - 1].workload;
    text_printf(out, "Jobs: %s", sweeps(plan, "jobs") ? "up to " : "");
    for (enum job_algorithm i = 0; i < JOB_ALGORITHMS && !sweeps(plan, "mix"); i++) {
        if (workload_count(workload, i)) {
            text_printf(out, "%zu %s, ", workload_count(workload, i), job_algorithm_title(i));
        }
    }
    text_printf(out, "arriving %s\n", workload->arrival);
    if (plan->settings.background) {
        text_printf(out, "Load: %" PRIu64 " endless PageRank%s on %s\n", plan->settings.background,
                    plural(plan->settings.background),
                    plan->background_dataset ? plan->background_dataset->label : "the same graph");
    }
}

static void describe_server(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    const struct server_facts *server = &results->cells[0][plan->subject].server;
    text_printf(out, "Server: GraphShare %s, %.0f thread%s, %s, %s%s, %s %s buffer, %s memory",
                server->version, server->threads, plural((uint64_t)server->threads), server->simd,
                server->io, server->direct ? " with O_DIRECT" : " through the page cache",
                plan->settings.cold ? "cold" : "warm", BYTES(server->buffer),
                BYTES(server->memory));
    if (*plan->sweep && !sweeps(plan, "jobs") && !sweeps(plan, "mix")) {
        text_printf(out, " (at %s = %s)", plan->sweep, plan->points[0].value);
    }
    text_append_string(out, "\n");
}

void prose_describe_machine(struct text *out, const struct plan *plan)
{
    struct prose_machine machine = prose_machine();
    text_printf(out, "%s: %s, %u core%s, %s\n", plan->settings.target.host ? "Client" : "Machine",
                machine.cpu, machine.cores, plural(machine.cores), BYTES(machine.memory));
}

void prose_setting(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    for (size_t i = 0; i < plan->dataset_count; i++) {
        describe_graph(out, &plan->datasets[i]);
    }
    describe_jobs(out, plan);
    describe_server(out, results);
    prose_describe_machine(out, plan);
}

/* Pauses between sequential jobs would pull every ratio towards 1. */
static double working_time(const double *medians, const struct workload *workload)
{
    return medians[METRIC_MAKESPAN] - workload->pause * (medians[METRIC_JOBS] - 1);
}

static void compare(struct text *out, const struct plan *plan, const struct cell *cells,
                    const struct workload *workload, size_t series)
{
    const double *ours = cells[plan->subject].medians;
    const double *theirs = cells[series].medians;
    const char *title = plan->series[series].title;
    if (theirs[METRIC_JOBS] == 0) {
        text_printf(out, "%s can run none of these jobs.\n", title);
        return;
    }
    if (working_time(theirs, workload) < 1e-9) {
        text_printf(out, "These jobs are too short for the clock of %s.\n", title);
        return;
    }
    text_printf(out, "%s against %s: %s the speed", plan->series[plan->subject].title, title,
                TIMES(working_time(theirs, workload) / working_time(ours, workload)));
    if (theirs[METRIC_BYTES_READ] > 0) {
        text_printf(out, ", %s of the bytes read",
                    PERCENT(ours[METRIC_BYTES_READ] / theirs[METRIC_BYTES_READ]));
    }
    if (theirs[METRIC_JOBS] < ours[METRIC_JOBS]) {
        text_printf(out, ", though %s ran only %.0f of the %.0f jobs", title, theirs[METRIC_JOBS],
                    ours[METRIC_JOBS]);
    }
    text_append_string(out, workload->pause > 0 ? ", pauses aside.\n" : ".\n");
}

static void compare_loaded(struct text *out, const struct series *series, const struct cell *alone,
                           const struct cell *loaded)
{
    const struct latency *latency = &loaded->latencies[JOB_ALGORITHMS];
    double iteration = loaded->medians[METRIC_ITERATION];
    text_printf(out,
                "%s: the median job takes %s its time alone, and the p99, %s, is %s of one "
                "iteration of the load (%s).\n",
                series->title, TIMES(latency->p50 / alone->latencies[JOB_ALGORITHMS].p50),
                SECONDS(latency->p99), PERCENT(latency->p99 / iteration), SECONDS(iteration));
}

void prose_findings(struct text *out, const struct results *results, size_t point)
{
    const struct plan *plan = results->plan;
    const struct cell *cells = results->cells[point];
    for (size_t series = 0; series < plan->series_count; series++) {
        if (plan->series[series].under_load) {
            compare_loaded(out, &plan->series[series], &cells[series - 1], &cells[series]);
        } else if (series != plan->subject) {
            compare(out, plan, cells, &plan->points[point].workload, series);
        }
    }
}

void prose_method(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    text_append_string(out,
                       "Makespan runs from the first submit to the last job done, at the client.");
    if (plan->settings.repeats > 1) {
        text_printf(out, " Figures are medians of %" PRIu64 " interleaved runs.",
                    plan->settings.repeats);
    }
    text_printf(
        out,
        "\nAnswers agree with gsbench's own reference code: all %s summaries, and every row "
        "of %s results.\n",
        COUNT(results->checked_summaries), COUNT(results->checked_results));
    for (size_t i = 0; i < plan->peer_count; i++) {
        text_printf(out, "%s\n", plan->peers[i].kind->method);
    }
}
