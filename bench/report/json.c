#include "protocol/json.h"

#include <math.h>

#include "bench/report/output.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"

void report_json_graph(struct text *out, const struct dataset *dataset)
{
    json_open_object(out, "graph");
    json_put_string(out, "label", dataset->label);
    json_put_flag(out, "directed", dataset->directed);
    json_put_count(out, "vertices", dataset->csr.shape.vertices);
    json_put_count(out, "edges", dataset->csr.shape.edges);
    json_put_count(out, "bytes", dataset->stored_bytes);
    if (dataset->baseline_bytes) {
        json_put_count(out, "baseline_bytes", dataset->baseline_bytes);
    }
    json_close_object(out);
}

static void put_server(struct text *out, const struct plan *plan, size_t point, size_t series,
                       const struct server_facts *server)
{
    json_open_object(out, "server");
    json_put_string(out, "version", server->version);
    json_put_string(out, "simd", server->simd);
    json_put_string(out, "io", server->io);
    json_put_flag(out, "direct", server->direct);
    json_put_number(out, "threads", server->threads);
    json_put_number(out, "memory", server->memory);
    json_put_number(out, "buffer", server->buffer);
    struct plan_flags flags;
    plan_flags(plan, &plan->points[point], &plan->series[series], &flags);
    json_open_array(out, "flags");
    for (const char *const *word = flags.words; *word; word++) {
        json_put_string(out, NULL, *word);
    }
    json_close_array(out);
    json_close_object(out);
}

static void put_metrics(struct text *out, const double *metrics)
{
    for (enum metric metric = 0; metric < METRICS; metric++) {
        json_put_number(out, metric_name(metric), metrics[metric]);
    }
}

static void put_latencies(struct text *out, const struct cell *cell)
{
    json_open_object(out, "latency");
    for (enum job_algorithm i = 0; i <= JOB_ALGORITHMS; i++) {
        if (cell->latencies[i].jobs) {
            json_open_object(out, i == JOB_ALGORITHMS ? "all" : job_algorithm_name(i));
            json_put_count(out, "jobs", cell->latencies[i].jobs);
            json_put_number(out, "p50", cell->latencies[i].p50);
            json_put_number(out, "p99", cell->latencies[i].p99);
            json_close_object(out);
        }
    }
    json_close_object(out);
}

static void put_run(struct text *out, const struct sample *sample, size_t jobs)
{
    json_open_object(out, NULL);
    put_metrics(out, sample->metrics);
    json_open_array(out, "timeline");
    for (const struct timing *timing = sample->timings; timing < sample->timings + jobs; timing++) {
        json_open_array(out, NULL);
        json_put_number(out, NULL, timing->submitted);
        json_put_number(out, NULL, timing->started);
        json_put_number(out, NULL, timing->done);
        json_close_array(out);
    }
    json_close_array(out);
    json_close_object(out);
}

static void put_series(struct text *out, const struct results *results, size_t point, size_t index)
{
    const struct plan *plan = results->plan;
    const struct series *series = &plan->series[index];
    const struct cell *cell = &results->cells[point][index];
    json_open_object(out, NULL);
    json_put_string(out, "name", series->peer ? series->peer->kind->name : series->variant->name);
    json_put_string(out, "title", series->title);
    json_put_flag(out, "under_load", series->under_load);
    if (!series->peer) {
        put_server(out, plan, point, index, &cell->server);
    } else if (series->peer->kind == &peer_gapbs) {
        uint64_t delta =
            peer_gapbs_delta(series->peer, plan->points[point].dataset,
                             (unsigned)results->cells[point][plan->subject].server.threads);
        json_put_number(out, "delta", delta ? (double)delta : NAN);
    }
    put_metrics(out, cell->medians);
    put_latencies(out, cell);
    json_open_array(out, "runs");
    for (size_t i = 0; i < plan->settings.repeats; i++) {
        put_run(out, &cell->samples[i], plan->points[point].workload.count);
    }
    json_close_array(out);
    json_close_object(out);
}

static void put_point(struct text *out, const struct results *results, size_t index)
{
    const struct point *point = &results->plan->points[index];
    json_open_object(out, NULL);
    json_put_string(out, "value", *point->value ? point->value : NULL);
    report_json_graph(out, point->dataset);
    json_open_array(out, "jobs");
    for (size_t i = 0; i < point->workload.count; i++) {
        json_put_string(out, NULL,
                        job_describe(&point->workload.jobs[i], &point->dataset->csr).text);
    }
    json_close_array(out);
    json_open_array(out, "series");
    for (size_t series = 0; series < results->plan->series_count; series++) {
        put_series(out, results, index, series);
    }
    json_close_array(out);
    json_close_object(out);
}

static void put_machine(struct text *out)
{
    struct prose_machine machine = prose_machine();
    json_open_object(out, "machine");
    json_put_string(out, "cpu", machine.cpu);
    json_put_count(out, "cores", machine.cores);
    json_put_count(out, "memory", machine.memory);
    json_close_object(out);
}

void report_json_members(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    json_put_string(out, "command", results->command.data);
    put_machine(out);
    json_open_object(out, "checked");
    json_put_count(out, "summaries", results->checked_summaries);
    json_put_count(out, "results", results->checked_results);
    json_close_object(out);
    json_put_string(out, "sweep", *plan->sweep ? plan->sweep : NULL);
    json_open_array(out, "points");
    for (size_t point = 0; point < plan->point_count; point++) {
        put_point(out, results, point);
    }
    json_close_array(out);
}

void report_json(struct text *out, const struct results *results)
{
    json_open_object(out, NULL);
    report_json_members(out, results);
    json_close_object(out);
    text_append_string(out, "\n");
}

void report_json_begin(struct text *out)
{
    json_open_object(out, NULL);
    put_machine(out);
}

bool report_json_finish(struct text *out, const char *path, struct error *error)
{
    json_close_object(out);
    text_append_string(out, "\n");
    return output_write(path, out, error);
}
