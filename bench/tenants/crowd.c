/* The scenario `crowd`: many connections, each running small jobs one after another. */
#include <sys/resource.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/results.h"
#include "bench/tenants/load_generator.h"
#include "bench/tenants/scenario.h"

#define DEFAULT_CONNECTIONS 500
#define DEFAULT_JOBS 10000
#define MOST_DIFFERENT_JOBS 1000

static const struct {
    const char *key;
    const char *title;
} marks[] = {
    {"rss_20", "RSS after 20% of the jobs"},
    {"rss_40", "RSS after 40%"},
    {"rss_60", "RSS after 60%"},
    {"rss_80", "RSS after 80%"},
    {"rss_100", "RSS after all"},
};

/* The server inherits the limit. */
static void allow_many_descriptors(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool measure(struct load_generator *load, struct figure_table *figures, struct error *error)
{
    size_t total = load->spec.total;
    double rss[COUNT_OF(marks)];
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(marks); i++) {
        while (ok && load->ended < total * (i + 1) / COUNT_OF(marks)) {
            ok = load_generator_step(load, error);
        }
        ok = ok && testbed_statistic(load->testbed, "rss", &rss[i], error);
    }
    double seconds = clock_now() - load->began;
    if (!ok) {
        return false;
    }
    figure_table_put(figures, "connections", "connections", (double)load->spec.connections,
                     FIGURE_COUNT);
    figure_table_put(figures, "jobs", "jobs", (double)load->ended, FIGURE_COUNT);
    figure_table_put(figures, "errors", "errors", (double)load->errors, FIGURE_COUNT);
    figure_table_put(figures, "jobs_per_second", "jobs/s", (double)total / seconds, FIGURE_COUNT);
    figure_table_put(figures, "p50", "latency p50", results_median(load->latencies, total),
                     FIGURE_SECONDS);
    figure_table_put(figures, "p99", "latency p99", results_percentile(load->latencies, total, 99),
                     FIGURE_SECONDS);
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        figure_table_put(figures, marks[i].key, marks[i].title, rss[i], FIGURE_BYTES);
    }
    return true;
}

/* Results stay in memory until they are saved, so a backlog of them shows as a temporary rise in
 * RSS. */
static bool measure_rest(struct testbed *testbed, struct figure_table *figures, struct error *error)
{
    double began = clock_now();
    double unsaved = 0;
    double rss = 0;
    double peak = 0;
    bool ok = testbed_statistic(testbed, "answers_unsaved", &unsaved, error) &&
              session_wait_idle(testbed->admin.client, error) &&
              testbed_statistic(testbed, "rss", &rss, error) &&
              testbed_statistic(testbed, "peak_rss", &peak, error);
    figure_table_put(figures, "unsaved", "answers then unsaved", unsaved, FIGURE_COUNT);
    figure_table_put(figures, "saving", "time to save them", clock_now() - began, FIGURE_SECONDS);
    figure_table_put(figures, "rss_saved", "RSS once saved", rss, FIGURE_BYTES);
    figure_table_put(figures, "peak_rss", "peak RSS", peak, FIGURE_BYTES);
    return ok;
}

bool scenario_crowd(struct testbed *testbed, struct figure_table *figures, struct error *error)
{
    const struct testbed_settings *settings = &testbed->settings;
    size_t connections = settings->connections ? settings->connections : DEFAULT_CONNECTIONS;
    size_t total = settings->jobs ? settings->jobs : DEFAULT_JOBS;
    size_t different = MIN(total, MOST_DIFFERENT_JOBS);
    struct testbed_jobs jobs;
    struct load_generator load = {0};
    struct load_generator_spec spec = {.jobs = &jobs,
                                       .slots = connections,
                                       .connections = connections,
                                       .both_tenants = true,
                                       .total = total};
    allow_many_descriptors();
    bool ok = testbed_make_jobs(testbed, &testbed->small, "bfs,sssp,pagerank", different, different,
                                &jobs, error) &&
              testbed_start(testbed, (const char *[]){NULL}, error) &&
              load_generator_start(&load, testbed, &spec, error) &&
              measure(&load, figures, error) && measure_rest(testbed, figures, error);
    load_generator_stop(&load);
    testbed_free_jobs(&jobs);
    return testbed_stop(testbed, ok, error);
}
