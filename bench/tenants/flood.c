/* The scenario `flood`. It times the second tenant's jobs alone, and again while the first tenant
 * keeps a great many jobs in the server. */
#include "base/log.h"
#include "base/util.h"
#include "bench/results.h"
#include "bench/tenants/load_generator.h"
#include "bench/tenants/scenario.h"
#include "protocol/json.h"

#define DEFAULT_JOBS 1000
/* The workload's first two jobs are the victim's, so the flood has none like them. */
#define MIX "pagerank,bfs,sssp"
#define VICTIM_JOBS 2
#define CHECKED_FLOOD_JOBS 12
#define PAUSE 0.03

static const struct {
    const char *key;
    const char *title;
    size_t job;
    bool shared;
} victims[] = {
    {"pagerank_own", "PageRank, own", 0, false},
    {"pagerank_shared", "shared", 0, true},
    {"bfs_own", "BFS, own", 1, false},
    {"bfs_shared", "shared", 1, true},
};

struct flood {
    struct testbed *testbed;
    struct testbed_jobs jobs;
    struct load_generator load;
    double alone[COUNT_OF(victims)][RESULTS_MAX_REPEATS];
    double flooded[COUNT_OF(victims)][RESULTS_MAX_REPEATS];
    double present[COUNT_OF(victims)][RESULTS_MAX_REPEATS]; /* flood jobs in the server */
};

static bool run_victim(struct flood *flood, size_t victim, double *seconds, struct error *error)
{
    struct testbed *testbed = flood->testbed;
    const char *graph = victims[victim].shared ? testbed->shared_name : testbed->large.name;
    return testbed_run_job(testbed, TESTBED_SECOND, graph, &flood->jobs, victims[victim].job,
                           seconds, error);
}

static bool time_alone(struct flood *flood, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(victims); i++) {
        double warming;
        ok = run_victim(flood, i, &warming, error);
        for (size_t repeat = 0; ok && repeat < flood->testbed->settings.repeats; repeat++) {
            ok = session_wait_idle(flood->testbed->admin.client, error) &&
                 run_victim(flood, i, &flood->alone[i][repeat], error);
        }
    }
    return ok;
}

static bool count_present(struct testbed *testbed, double *present, struct error *error)
{
    cJSON *stats = client_call(testbed->admin.client, "server.stats", NULL, error);
    *present = json_get_number(stats, "jobs_queued", 0) + json_get_number(stats, "jobs_running", 0);
    bool ok = stats != NULL;
    cJSON_Delete(stats);
    return ok;
}

/* The flood is topped up between the victim's jobs, so that this does not count toward their
 * time. */
static bool time_flooded(struct flood *flood, struct error *error)
{
    bool ok = true;
    for (size_t repeat = 0; ok && repeat < flood->testbed->settings.repeats; repeat++) {
        for (size_t i = 0; ok && i < COUNT_OF(victims); i++) {
            ok = load_generator_run_for(&flood->load, PAUSE, error) &&
                 count_present(flood->testbed, &flood->present[i][repeat], error) &&
                 run_victim(flood, i, &flood->flooded[i][repeat], error);
        }
    }
    return ok;
}

static void put_figures(struct flood *flood, struct figure_table *figures)
{
    size_t repeats = flood->testbed->settings.repeats;
    for (size_t i = 0; i < COUNT_OF(victims); i++) {
        double alone = results_median(flood->alone[i], repeats);
        double flooded = results_median(flood->flooded[i], repeats);
        double slowest = results_percentile(flood->flooded[i], repeats, 100);
        figure_table_begin_case(figures, victims[i].key, victims[i].title);
        figure_table_put(figures, "alone", "alone", alone, FIGURE_SECONDS);
        figure_table_put(figures, "flooded", "in the flood", flooded, FIGURE_SECONDS);
        figure_table_put(figures, "slowdown", "slowdown", flooded / alone, FIGURE_TIMES);
        figure_table_put(figures, "worst_slowdown", "at worst", slowest / alone, FIGURE_TIMES);
        figure_table_put(figures, "flood_jobs", "the flood's jobs",
                         results_median(flood->present[i], repeats), FIGURE_COUNT);
    }
}

bool scenario_flood(struct testbed *testbed, struct figure_table *figures, struct error *error)
{
    size_t count = MIN(testbed->settings.jobs ? testbed->settings.jobs : DEFAULT_JOBS,
                       WORKLOAD_MAX_JOBS - VICTIM_JOBS);
    if (count < testbed->settings.jobs) {
        log_warning("--jobs has no effect above %zu in the scenario flood", count);
    }
    struct flood flood = {.testbed = testbed};
    struct load_generator_spec spec = {.jobs = &flood.jobs,
                                       .first_job = VICTIM_JOBS,
                                       .slots = count,
                                       .connections = 1,
                                       .tenant = TESTBED_FIRST};
    bool ok = testbed_make_jobs(testbed, &testbed->large, MIX, VICTIM_JOBS + count,
                                VICTIM_JOBS + CHECKED_FLOOD_JOBS, &flood.jobs, error) &&
              testbed_start(testbed, (const char *[]){NULL}, error) && time_alone(&flood, error) &&
              load_generator_start(&flood.load, testbed, &spec, error) &&
              time_flooded(&flood, error);
    if (ok) {
        put_figures(&flood, figures);
    }
    load_generator_stop(&flood.load);
    testbed_free_jobs(&flood.jobs);
    return testbed_stop(testbed, ok, error);
}
