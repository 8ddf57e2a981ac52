/* The scenario `memory`: more jobs and imports at once than a small --memory can hold. */
#include <inttypes.h>
#include <math.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/tenants/load_generator.h"
#include "bench/tenants/scenario.h"
#include "protocol/json.h"

#define DEFAULT_CONNECTIONS 64
#define DEFAULT_JOBS 256
#define MOST_DIFFERENT_JOBS 64
#define LEAST_MEMORY (64 * MIB)
#define MEMORY_AN_ID 256

struct overload {
    struct testbed *testbed;
    struct load_generator load;
    cJSON *imports[TESTBED_TENANTS]; /* their first records */
    double most_queued;
    double most_reserved; /* of the budget, as a fraction */
    bool ok;              /* for the steps made during an upload */
    struct error cause;
};

static bool step(struct overload *overload, struct error *error)
{
    cJSON *stats = client_call(overload->testbed->admin.client, "server.stats", NULL, error);
    overload->most_queued = fmax(overload->most_queued, json_get_number(stats, "jobs_queued", 0));
    overload->most_reserved =
        fmax(overload->most_reserved,
             json_get_number(stats, "memory_used", 0) / json_get_number(stats, "memory_limit", 1));
    bool ok = stats && load_generator_step(&overload->load, error);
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

static bool upload(struct overload *overload, enum testbed_tenant tenant, struct error *error)
{
    struct client_upload upload = {
        .graph = "uploaded",
        .file = overload->testbed->large.file,
        .direction = CLIENT_UNDIRECTED,
        .progress = step_while_sending,
        .context = overload,
    };
    overload->imports[tenant] = client_upload(overload->testbed->clients[tenant], &upload, error);
    if (!overload->ok) {
        *error = overload->cause;
    }
    return overload->ok && overload->imports[tenant];
}

static bool check_import(struct overload *overload, enum testbed_tenant tenant, struct error *error)
{
    struct testbed *testbed = overload->testbed;
    cJSON *record = session_await_job(testbed->clients[tenant], overload->imports[tenant], error);
    overload->imports[tenant] = NULL;
    bool ok = record && dataset_agrees(&testbed->large, json_get(record, "summary"), error);
    testbed->checked += ok;
    cJSON_Delete(record);
    return ok;
}

static bool measure(struct overload *overload, struct figure_table *figures, struct error *error)
{
    struct testbed *testbed = overload->testbed;
    struct load_generator *load = &overload->load;
    bool ok = upload(overload, TESTBED_FIRST, error) && upload(overload, TESTBED_SECOND, error);
    while (ok && load->ended < load->spec.total) {
        ok = step(overload, error);
    }
    double peak = 0;
    ok = ok && check_import(overload, TESTBED_FIRST, error) &&
         check_import(overload, TESTBED_SECOND, error) &&
         session_wait_idle(testbed->admin.client, error) &&
         testbed_statistic(testbed, "peak_rss", &peak, error);
    cJSON *info = ok ? client_call(testbed->admin.client, "server.info", NULL, error) : NULL;
    if (!info) {
        return false;
    }
    double limit = json_get_number(info, "memory", 0);
    cJSON_Delete(info);
    figure_table_put(figures, "jobs", "jobs", (double)load->ended, FIGURE_COUNT);
    figure_table_put(figures, "imports", "imports", TESTBED_TENANTS, FIGURE_COUNT);
    figure_table_put(figures, "errors", "errors", (double)load->errors, FIGURE_COUNT);
    figure_table_put(figures, "seconds", "time", clock_now() - load->began, FIGURE_SECONDS);
    figure_table_put(figures, "most_queued", "most jobs queued", overload->most_queued,
                     FIGURE_COUNT);
    figure_table_put(figures, "most_reserved", "most of the budget reserved",
                     overload->most_reserved, FIGURE_PERCENT);
    figure_table_put(figures, "limit", "--memory", limit, FIGURE_BYTES);
    figure_table_put(figures, "peak_rss", "peak RSS", peak, FIGURE_BYTES);
    figure_table_put(figures, "peak_share", "of the limit", peak / limit, FIGURE_PERCENT);
    return true;
}

bool scenario_overload(struct testbed *testbed, struct figure_table *figures, struct error *error)
{
    const struct testbed_settings *settings = &testbed->settings;
    size_t connections = settings->connections ? settings->connections : DEFAULT_CONNECTIONS;
    size_t total = settings->jobs ? settings->jobs : DEFAULT_JOBS;
    size_t different = MIN(total, MOST_DIFFERENT_JOBS);
    char memory[40];
    snprintf(memory, sizeof memory, "--memory=%" PRIu64,
             settings->memory ? settings->memory
                              : MAX(LEAST_MEMORY, (uint64_t)MEMORY_AN_ID << settings->scale));
    struct testbed_jobs jobs;
    struct overload overload = {.testbed = testbed, .ok = true};
    struct load_generator_spec spec = {.jobs = &jobs,
                                       .slots = connections,
                                       .connections = connections,
                                       .both_tenants = true,
                                       .total = total};
    bool ok = testbed_make_jobs(testbed, &testbed->large, "pagerank,wcc,sssp,bfs:2", different,
                                different, &jobs, error) &&
              testbed_start(testbed, (const char *[]){memory, NULL}, error) &&
              load_generator_start(&overload.load, testbed, &spec, error) &&
              measure(&overload, figures, error);
    for (enum testbed_tenant tenant = 0; tenant < TESTBED_TENANTS; tenant++) {
        cJSON_Delete(overload.imports[tenant]);
    }
    load_generator_stop(&overload.load);
    testbed_free_jobs(&jobs);
    return testbed_stop(testbed, ok, error);
}
