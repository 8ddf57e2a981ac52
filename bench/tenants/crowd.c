/* Many connections, each running small jobs one after another. */
#include <sys/resource.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/results.h"
#include "bench/tenants/scenario.h"
#include "bench/tenants/swarm.h"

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

static bool measure(struct swarm *swarm, struct score *score, struct error *error)
{
    size_t total = swarm->spec.total;
    double rss[COUNT_OF(marks)];
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(marks); i++) {
        while (ok && swarm->ended < total * (i + 1) / COUNT_OF(marks)) {
            ok = swarm_step(swarm, error);
        }
        ok = ok && arena_statistic(swarm->arena, "rss", &rss[i], error);
    }
    double seconds = clock_now() - swarm->began;
    if (!ok) {
        return false;
    }
    score_put(score, "connections", "connections", (double)swarm->spec.connections, FIGURE_COUNT);
    score_put(score, "jobs", "jobs", (double)swarm->ended, FIGURE_COUNT);
    score_put(score, "errors", "errors", (double)swarm->errors, FIGURE_COUNT);
    score_put(score, "jobs_per_second", "jobs/s", (double)total / seconds, FIGURE_COUNT);
    score_put(score, "p50", "latency p50", results_median(swarm->latencies, total), FIGURE_SECONDS);
    score_put(score, "p99", "latency p99", results_percentile(swarm->latencies, total, 99),
              FIGURE_SECONDS);
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        score_put(score, marks[i].key, marks[i].title, rss[i], FIGURE_BYTES);
    }
    return true;
}

/* Answers are in memory until they are saved, so a backlog of them shows as growth that passes. */
static bool measure_rest(struct arena *arena, struct score *score, struct error *error)
{
    double began = clock_now();
    double unsaved = 0;
    double rss = 0;
    double peak = 0;
    bool ok = arena_statistic(arena, "answers_unsaved", &unsaved, error) &&
              session_settle(arena->admin.client, error) &&
              arena_statistic(arena, "rss", &rss, error) &&
              arena_statistic(arena, "peak_rss", &peak, error);
    score_put(score, "unsaved", "answers then unsaved", unsaved, FIGURE_COUNT);
    score_put(score, "saving", "time to save them", clock_now() - began, FIGURE_SECONDS);
    score_put(score, "rss_saved", "RSS once saved", rss, FIGURE_BYTES);
    score_put(score, "peak_rss", "peak RSS", peak, FIGURE_BYTES);
    return ok;
}

bool scenario_crowd(struct arena *arena, struct score *score, struct error *error)
{
    const struct arena_settings *settings = &arena->settings;
    size_t connections = settings->connections ? settings->connections : DEFAULT_CONNECTIONS;
    size_t total = settings->jobs ? settings->jobs : DEFAULT_JOBS;
    size_t different = MIN(total, MOST_DIFFERENT_JOBS);
    struct arena_jobs jobs;
    struct swarm swarm = {0};
    struct swarm_spec spec = {.jobs = &jobs,
                              .slots = connections,
                              .connections = connections,
                              .both_tenants = true,
                              .total = total};
    allow_many_descriptors();
    bool ok = arena_make_jobs(arena, &arena->small, "bfs,sssp,pagerank", different, different,
                              &jobs, error) &&
              arena_start(arena, (const char *[]){NULL}, error) &&
              swarm_start(&swarm, arena, &spec, error) && measure(&swarm, score, error) &&
              measure_rest(arena, score, error);
    swarm_stop(&swarm);
    arena_free_jobs(&jobs);
    return arena_stop(arena, ok, error);
}
