/* The scenario `weights`: two tenants of weights 3 and 1 with the same endless work, each on its
 * own copy of the graph, so that they share neither lanes nor reads. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/interrupt.h"
#include "bench/tenants/load_generator.h"
#include "bench/tenants/scenario.h"
#include "protocol/json.h"

#define JOBS_EACH 4
#define CHECKED_JOBS 1 /* jobs at the start of the workload that are not endless */
/* Long enough that each tenant's jobs form one batch, so that their iterations cost the same. */
#define GATHER_SECONDS 0.05
#define WARMING_SHARE 0.1
#define LEAST_BUFFER (32 * KIB)

static const double weights[TESTBED_TENANTS] = {3, 1};

struct counters {
    double time;
    double iterations[TESTBED_TENANTS];
    double cpu_seconds[TESTBED_TENANTS];
    double bytes_read;
};

static bool set_weight(struct testbed *testbed, enum testbed_tenant tenant, struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "tenant", testbed_tenant_name(tenant));
    cJSON_AddNumberToObject(params, "weight", weights[tenant]);
    return session_call_discard(testbed->admin.client, "tenant.set", params, error);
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

static bool read_counters(struct testbed *testbed, struct counters *counters, struct error *error)
{
    counters->time = clock_now();
    bool ok = testbed_statistic(testbed, "bytes_read", &counters->bytes_read, error);
    for (enum testbed_tenant tenant = 0; ok && tenant < TESTBED_TENANTS; tenant++) {
        ok = read_tenant(testbed->clients[tenant], &counters->iterations[tenant],
                         &counters->cpu_seconds[tenant], error);
    }
    return ok;
}

static void put_figures(struct figure_table *figures, const struct counters *before,
                        const struct counters *after)
{
    double seconds = after->time - before->time;
    double heavy = after->iterations[TESTBED_FIRST] - before->iterations[TESTBED_FIRST];
    double light = after->iterations[TESTBED_SECOND] - before->iterations[TESTBED_SECOND];
    figure_table_put(figures, "heavy_iterations", "iterations at weight 3", heavy, FIGURE_COUNT);
    figure_table_put(figures, "light_iterations", "iterations at weight 1", light, FIGURE_COUNT);
    figure_table_put(figures, "ratio", "their ratio", heavy / light, FIGURE_TIMES);
    figure_table_put(figures, "cpu_ratio", "ratio of CPU time",
                     (after->cpu_seconds[TESTBED_FIRST] - before->cpu_seconds[TESTBED_FIRST]) /
                         (after->cpu_seconds[TESTBED_SECOND] - before->cpu_seconds[TESTBED_SECOND]),
                     FIGURE_TIMES);
    figure_table_put(figures, "read_rate", "read rate",
                     (after->bytes_read - before->bytes_read) / seconds, FIGURE_BYTE_RATE);
}

static bool contend(struct testbed *testbed, const struct testbed_jobs *jobs,
                    struct load_generator *loads, struct figure_table *figures, struct error *error)
{
    double seconds = testbed->settings.seconds;
    bool ok = true;
    for (enum testbed_tenant tenant = 0; ok && tenant < TESTBED_TENANTS; tenant++) {
        struct load_generator_spec spec = {.jobs = jobs,
                                           .first_job = CHECKED_JOBS,
                                           .slots = JOBS_EACH,
                                           .connections = 1,
                                           .tenant = tenant};
        ok = set_weight(testbed, tenant, error) &&
             load_generator_start(&loads[tenant], testbed, &spec, error) &&
             load_generator_run_for(&loads[tenant], 0, error);
    }
    struct counters before;
    struct counters after;
    ok = ok && interrupt_sleep(GATHER_SECONDS + WARMING_SHARE * seconds, error) &&
         read_counters(testbed, &before, error) && interrupt_sleep(seconds, error) &&
         read_counters(testbed, &after, error);
    if (ok) {
        put_figures(figures, &before, &after);
    }
    /* Endless jobs give no result to check, so each tenant also runs a finite job beside them. */
    for (enum testbed_tenant tenant = 0; ok && tenant < TESTBED_TENANTS; tenant++) {
        ok = load_generator_step(&loads[tenant], error) &&
             testbed_run_job(testbed, tenant, testbed->large.name, jobs, 0, &seconds, error);
    }
    return ok;
}

static bool run_case(struct testbed *testbed, const struct testbed_jobs *jobs, uint64_t buffer,
                     struct figure_table *figures, struct error *error)
{
    char size[40];
    char gather[40];
    snprintf(size, sizeof size, "--buffer=%" PRIu64, MAX(buffer, LEAST_BUFFER));
    snprintf(gather, sizeof gather, "--gather-ms=%.0f", 1000 * GATHER_SECONDS);
    struct load_generator loads[TESTBED_TENANTS] = {0};
    bool ok = testbed_start(testbed, (const char *[]){size, gather, NULL}, error) &&
              contend(testbed, jobs, loads, figures, error);
    for (enum testbed_tenant tenant = 0; tenant < TESTBED_TENANTS; tenant++) {
        load_generator_stop(&loads[tenant]);
    }
    return testbed_stop(testbed, ok, error);
}

bool scenario_weights(struct testbed *testbed, struct figure_table *figures, struct error *error)
{
    uint64_t stored = TESTBED_TENANTS * testbed->large.stored_bytes;
    struct testbed_jobs jobs;
    bool ok = testbed_make_jobs(testbed, &testbed->large, "pagerank", CHECKED_JOBS + JOBS_EACH,
                                CHECKED_JOBS, &jobs, error);
    for (size_t i = CHECKED_JOBS; ok && i < jobs.workload.count; i++) {
        jobs.workload.jobs[i].iterations = JOB_ENDLESS;
    }
    figure_table_begin_case(figures, "large_buffer", "graphs in the buffer");
    ok = ok && run_case(testbed, &jobs, stored * 5 / 4 + 16 * MIB, figures, error);
    figure_table_begin_case(figures, "small_buffer", "a buffer of an eighth");
    ok = ok && run_case(testbed, &jobs, stored / 8, figures, error);
    testbed_free_jobs(&jobs);
    return ok;
}
