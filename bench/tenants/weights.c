/* Two tenants of weights 3 and 1 with the same endless work, each on its own copy of the graph, so
 * that they share neither lanes nor reads. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/interrupt.h"
#include "bench/tenants/scenario.h"
#include "bench/tenants/swarm.h"
#include "protocol/json.h"

#define JOBS_EACH 4
#define CHECKED_JOBS 1 /* come first in the workload, and do end */
/* Long enough that each tenant's jobs form one batch, so that their iterations cost the same. */
#define GATHER_SECONDS 0.05
#define WARMING_SHARE 0.1
#define LEAST_BUFFER (32 * KIB)

static const double weights[ARENA_TENANTS] = {3, 1};

struct tally {
    double time;
    double iterations[ARENA_TENANTS];
    double cpu_seconds[ARENA_TENANTS];
    double bytes_read;
};

static bool set_weight(struct arena *arena, enum arena_tenant tenant, struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "tenant", arena_tenant_name(tenant));
    cJSON_AddNumberToObject(params, "weight", weights[tenant]);
    return session_tell(arena->admin.client, "tenant.set", params, error);
}

static bool read_tenant(struct client *client, double *iterations, double *cpu_seconds,
                        struct error *error)
{
    cJSON *list = session_call_with(client, "job.list", "state", "running", error);
    cJSON *info = list ? client_call(client, "tenant.info", NULL, error) : NULL;
    *iterations = 0;
    const cJSON *records = json_get(list, "jobs");
    const cJSON *record;
    cJSON_ArrayForEach (record, records) {
        *iterations += json_get_number(json_get(record, "progress"), "steps", 0);
    }
    *cpu_seconds = json_get_number(json_get(info, "used"), "cpu_seconds", 0);
    bool ok = info != NULL;
    cJSON_Delete(info);
    cJSON_Delete(list);
    return ok;
}

static bool take_tally(struct arena *arena, struct tally *tally, struct error *error)
{
    tally->time = clock_now();
    bool ok = arena_statistic(arena, "bytes_read", &tally->bytes_read, error);
    for (enum arena_tenant tenant = 0; ok && tenant < ARENA_TENANTS; tenant++) {
        ok = read_tenant(arena->clients[tenant], &tally->iterations[tenant],
                         &tally->cpu_seconds[tenant], error);
    }
    return ok;
}

static void put_figures(struct score *score, const struct tally *before, const struct tally *after)
{
    double seconds = after->time - before->time;
    double heavy = after->iterations[ARENA_FIRST] - before->iterations[ARENA_FIRST];
    double light = after->iterations[ARENA_SECOND] - before->iterations[ARENA_SECOND];
    score_put(score, "heavy_iterations", "iterations at weight 3", heavy, FIGURE_COUNT);
    score_put(score, "light_iterations", "iterations at weight 1", light, FIGURE_COUNT);
    score_put(score, "ratio", "their ratio", heavy / light, FIGURE_TIMES);
    score_put(score, "cpu_ratio", "ratio of CPU time",
              (after->cpu_seconds[ARENA_FIRST] - before->cpu_seconds[ARENA_FIRST]) /
                  (after->cpu_seconds[ARENA_SECOND] - before->cpu_seconds[ARENA_SECOND]),
              FIGURE_TIMES);
    score_put(score, "read_rate", "read rate", (after->bytes_read - before->bytes_read) / seconds,
              FIGURE_BYTE_RATE);
}

static bool contend(struct arena *arena, const struct arena_jobs *jobs, struct swarm *swarms,
                    struct score *score, struct error *error)
{
    double seconds = arena->settings.seconds;
    bool ok = true;
    for (enum arena_tenant tenant = 0; ok && tenant < ARENA_TENANTS; tenant++) {
        struct swarm_spec spec = {.jobs = jobs,
                                  .first_job = CHECKED_JOBS,
                                  .slots = JOBS_EACH,
                                  .connections = 1,
                                  .tenant = tenant};
        ok = set_weight(arena, tenant, error) &&
             swarm_start(&swarms[tenant], arena, &spec, error) &&
             swarm_run_for(&swarms[tenant], 0, error);
    }
    struct tally before;
    struct tally after;
    ok = ok && interrupt_sleep(GATHER_SECONDS + WARMING_SHARE * seconds, error) &&
         take_tally(arena, &before, error) && interrupt_sleep(seconds, error) &&
         take_tally(arena, &after, error);
    if (ok) {
        put_figures(score, &before, &after);
    }
    /* Endless jobs have no answer, so each tenant runs one that has beside them. */
    for (enum arena_tenant tenant = 0; ok && tenant < ARENA_TENANTS; tenant++) {
        ok = swarm_step(&swarms[tenant], error) &&
             arena_run_job(arena, tenant, arena->large.name, jobs, 0, &seconds, error);
    }
    return ok;
}

static bool run_case(struct arena *arena, const struct arena_jobs *jobs, uint64_t buffer,
                     struct score *score, struct error *error)
{
    char size[40];
    char gather[40];
    snprintf(size, sizeof size, "--buffer=%" PRIu64, MAX(buffer, LEAST_BUFFER));
    snprintf(gather, sizeof gather, "--gather-ms=%.0f", 1000 * GATHER_SECONDS);
    struct swarm swarms[ARENA_TENANTS] = {0};
    bool ok = arena_start(arena, (const char *[]){size, gather, NULL}, error) &&
              contend(arena, jobs, swarms, score, error);
    for (enum arena_tenant tenant = 0; tenant < ARENA_TENANTS; tenant++) {
        swarm_stop(&swarms[tenant]);
    }
    return arena_stop(arena, ok, error);
}

bool scenario_weights(struct arena *arena, struct score *score, struct error *error)
{
    uint64_t stored = ARENA_TENANTS * arena->large.stored_bytes;
    struct arena_jobs jobs;
    bool ok = arena_make_jobs(arena, &arena->large, "pagerank", CHECKED_JOBS + JOBS_EACH,
                              CHECKED_JOBS, &jobs, error);
    for (size_t i = CHECKED_JOBS; ok && i < jobs.workload.count; i++) {
        jobs.workload.jobs[i].iterations = JOB_ENDLESS;
    }
    score_begin_case(score, "large_buffer", "graphs in the buffer");
    ok = ok && run_case(arena, &jobs, stored * 5 / 4 + 16 * MIB, score, error);
    score_begin_case(score, "small_buffer", "a buffer of an eighth");
    ok = ok && run_case(arena, &jobs, stored / 8, score, error);
    arena_free_jobs(&jobs);
    return ok;
}
