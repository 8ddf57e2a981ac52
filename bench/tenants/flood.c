/* The second tenant's jobs, alone and while the first keeps a great many in the server. */
#include "base/log.h"
#include "base/util.h"
#include "bench/results.h"
#include "bench/tenants/scenario.h"
#include "bench/tenants/swarm.h"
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
    struct arena *arena;
    struct arena_jobs jobs;
    struct swarm swarm;
    double alone[COUNT_OF(victims)][RESULTS_MAX_REPEATS];
    double flooded[COUNT_OF(victims)][RESULTS_MAX_REPEATS];
    double present[COUNT_OF(victims)][RESULTS_MAX_REPEATS]; /* of the flood's jobs, in the server */
};

static bool run_victim(struct flood *flood, size_t victim, double *seconds, struct error *error)
{
    struct arena *arena = flood->arena;
    const char *graph = victims[victim].shared ? arena->shared_name : arena->large.name;
    return arena_run_job(arena, ARENA_SECOND, graph, &flood->jobs, victims[victim].job, seconds,
                         error);
}

static bool time_alone(struct flood *flood, struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < COUNT_OF(victims); i++) {
        double warming;
        ok = run_victim(flood, i, &warming, error);
        for (size_t repeat = 0; ok && repeat < flood->arena->settings.repeats; repeat++) {
            ok = session_settle(flood->arena->admin.client, error) &&
                 run_victim(flood, i, &flood->alone[i][repeat], error);
        }
    }
    return ok;
}

static bool count_present(struct arena *arena, double *present, struct error *error)
{
    cJSON *stats = client_call(arena->admin.client, "server.stats", NULL, error);
    *present = json_get_number(stats, "jobs_queued", 0) + json_get_number(stats, "jobs_running", 0);
    bool ok = stats != NULL;
    cJSON_Delete(stats);
    return ok;
}

/* The flood is topped up between the victim's jobs, so that doing it is no part of their time. */
static bool time_flooded(struct flood *flood, struct error *error)
{
    bool ok = true;
    for (size_t repeat = 0; ok && repeat < flood->arena->settings.repeats; repeat++) {
        for (size_t i = 0; ok && i < COUNT_OF(victims); i++) {
            ok = swarm_run_for(&flood->swarm, PAUSE, error) &&
                 count_present(flood->arena, &flood->present[i][repeat], error) &&
                 run_victim(flood, i, &flood->flooded[i][repeat], error);
        }
    }
    return ok;
}

static void put_figures(struct flood *flood, struct score *score)
{
    size_t repeats = flood->arena->settings.repeats;
    for (size_t i = 0; i < COUNT_OF(victims); i++) {
        double alone = results_median(flood->alone[i], repeats);
        double flooded = results_median(flood->flooded[i], repeats);
        double slowest = results_percentile(flood->flooded[i], repeats, 100);
        score_begin_case(score, victims[i].key, victims[i].title);
        score_put(score, "alone", "alone", alone, FIGURE_SECONDS);
        score_put(score, "flooded", "in the flood", flooded, FIGURE_SECONDS);
        score_put(score, "slowdown", "slowdown", flooded / alone, FIGURE_TIMES);
        score_put(score, "worst_slowdown", "at worst", slowest / alone, FIGURE_TIMES);
        score_put(score, "flood_jobs", "the flood's jobs",
                  results_median(flood->present[i], repeats), FIGURE_COUNT);
    }
}

bool scenario_flood(struct arena *arena, struct score *score, struct error *error)
{
    size_t count = MIN(arena->settings.jobs ? arena->settings.jobs : DEFAULT_JOBS,
                       WORKLOAD_MAX_JOBS - VICTIM_JOBS);
    if (count < arena->settings.jobs) {
        log_warning("--jobs has no effect above %zu in the scenario flood", count);
    }
    struct flood flood = {.arena = arena};
    struct swarm_spec spec = {.jobs = &flood.jobs,
                              .first_job = VICTIM_JOBS,
                              .slots = count,
                              .connections = 1,
                              .tenant = ARENA_FIRST};
    bool ok = arena_make_jobs(arena, &arena->large, MIX, VICTIM_JOBS + count,
                              VICTIM_JOBS + CHECKED_FLOOD_JOBS, &flood.jobs, error) &&
              arena_start(arena, (const char *[]){NULL}, error) && time_alone(&flood, error) &&
              swarm_start(&flood.swarm, arena, &spec, error) && time_flooded(&flood, error);
    if (ok) {
        put_figures(&flood, score);
    }
    swarm_stop(&flood.swarm);
    arena_free_jobs(&flood.jobs);
    return arena_stop(arena, ok, error);
}
