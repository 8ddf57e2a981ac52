/* The scenario `memory`: more jobs and imports at once than a small --memory can hold. */
#include <inttypes.h>
#include <math.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/tenants/scenario.h"
#include "bench/tenants/swarm.h"
#include "protocol/json.h"

#define DEFAULT_CONNECTIONS 64
#define DEFAULT_JOBS 256
#define MOST_DIFFERENT_JOBS 64
#define LEAST_MEMORY (64 * MIB)
#define MEMORY_AN_ID 256

struct overload {
    struct arena *arena;
    struct swarm swarm;
    cJSON *imports[ARENA_TENANTS]; /* their first records */
    double most_queued;
    double most_reserved; /* of the budget, as a fraction */
    bool ok;              /* for the steps made during an upload */
    struct error cause;
};

static bool step(struct overload *overload, struct error *error)
{
    cJSON *stats = client_call(overload->arena->admin.client, "server.stats", NULL, error);
    overload->most_queued = fmax(overload->most_queued, json_get_number(stats, "jobs_queued", 0));
    overload->most_reserved =
        fmax(overload->most_reserved,
             json_get_number(stats, "memory_used", 0) / json_get_number(stats, "memory_limit", 1));
    bool ok = stats && swarm_step(&overload->swarm, error);
    cJSON_Delete(stats);
    return ok;
}

static void step_while_sending(void *context, uint64_t sent, uint64_t total)
{
    (void)sent;
    (void)total;
    struct overload *overload = context;
    overload->ok = overload->ok && step(overload, &overload->cause);
}

static bool upload(struct overload *overload, enum arena_tenant tenant, struct error *error)
{
    struct client_upload upload = {
        .graph = "uploaded",
        .file = overload->arena->large.file,
        .direction = CLIENT_UNDIRECTED,
        .progress = step_while_sending,
        .context = overload,
    };
    overload->imports[tenant] = client_upload(overload->arena->clients[tenant], &upload, error);
    if (!overload->ok) {
        *error = overload->cause;
    }
    return overload->ok && overload->imports[tenant];
}

static bool check_import(struct overload *overload, enum arena_tenant tenant, struct error *error)
{
    struct arena *arena = overload->arena;
    cJSON *record = session_await_job(arena->clients[tenant], overload->imports[tenant], error);
    overload->imports[tenant] = NULL;
    bool ok = record && dataset_agrees(&arena->large, json_get(record, "summary"), error);
    arena->checked += ok;
    cJSON_Delete(record);
    return ok;
}

static bool measure(struct overload *overload, struct score *score, struct error *error)
{
    struct arena *arena = overload->arena;
    struct swarm *swarm = &overload->swarm;
    bool ok = upload(overload, ARENA_FIRST, error) && upload(overload, ARENA_SECOND, error);
    while (ok && swarm->ended < swarm->spec.total) {
        ok = step(overload, error);
    }
    double peak = 0;
    ok = ok && check_import(overload, ARENA_FIRST, error) &&
         check_import(overload, ARENA_SECOND, error) &&
         session_settle(arena->admin.client, error) &&
         arena_statistic(arena, "peak_rss", &peak, error);
    cJSON *info = ok ? client_call(arena->admin.client, "server.info", NULL, error) : NULL;
    if (!info) {
        return false;
    }
    double limit = json_get_number(info, "memory", 0);
    cJSON_Delete(info);
    score_put(score, "jobs", "jobs", (double)swarm->ended, FIGURE_COUNT);
    score_put(score, "imports", "imports", ARENA_TENANTS, FIGURE_COUNT);
    score_put(score, "errors", "errors", (double)swarm->errors, FIGURE_COUNT);
    score_put(score, "seconds", "time", clock_now() - swarm->began, FIGURE_SECONDS);
    score_put(score, "most_queued", "most jobs queued", overload->most_queued, FIGURE_COUNT);
    score_put(score, "most_reserved", "most of the budget reserved", overload->most_reserved,
              FIGURE_PERCENT);
    score_put(score, "limit", "--memory", limit, FIGURE_BYTES);
    score_put(score, "peak_rss", "peak RSS", peak, FIGURE_BYTES);
    score_put(score, "peak_share", "of the limit", peak / limit, FIGURE_PERCENT);
    return true;
}

bool scenario_overload(struct arena *arena, struct score *score, struct error *error)
{
    const struct arena_settings *settings = &arena->settings;
    size_t connections = settings->connections ? settings->connections : DEFAULT_CONNECTIONS;
    size_t total = settings->jobs ? settings->jobs : DEFAULT_JOBS;
    size_t different = MIN(total, MOST_DIFFERENT_JOBS);
    char memory[40];
    snprintf(memory, sizeof memory, "--memory=%" PRIu64,
             settings->memory ? settings->memory
                              : MAX(LEAST_MEMORY, (uint64_t)MEMORY_AN_ID << settings->scale));
    struct arena_jobs jobs;
    struct overload overload = {.arena = arena, .ok = true};
    struct swarm_spec spec = {.jobs = &jobs,
                              .slots = connections,
                              .connections = connections,
                              .both_tenants = true,
                              .total = total};
    bool ok = arena_make_jobs(arena, &arena->large, "pagerank,wcc,sssp,bfs:2", different, different,
                              &jobs, error) &&
              arena_start(arena, (const char *[]){memory, NULL}, error) &&
              swarm_start(&overload.swarm, arena, &spec, error) && measure(&overload, score, error);
    for (enum arena_tenant tenant = 0; tenant < ARENA_TENANTS; tenant++) {
        cJSON_Delete(overload.imports[tenant]);
    }
    swarm_stop(&overload.swarm);
    arena_free_jobs(&jobs);
    return arena_stop(arena, ok, error);
}
