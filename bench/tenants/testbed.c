#include "bench/tenants/testbed.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/check.h"
#include "bench/store.h"
#include "protocol/json.h"

#define SMALL_SCALE 11
/* A job that takes more seconds than this has been starved, and its timeout makes it fail. */
#define JOB_TIMEOUT 120

const char *testbed_tenant_name(enum testbed_tenant tenant)
{
    return tenant == TESTBED_FIRST ? "first" : "second";
}

struct client *testbed_connect(const struct testbed *testbed, enum testbed_tenant tenant,
                               struct error *error)
{
    struct client_target target = testbed->admin.target;
    target.token = testbed->tokens[tenant];
    return session_connect(&target, error);
}

static bool launch(struct testbed *testbed, const char *data, const char *const *flags,
                   struct error *error)
{
    const char *all[SESSION_MAX_FLAGS + 1] = {0};
    size_t count = 0;
    while (*flags) {
        all[count++] = *flags++;
    }
    for (size_t i = 0; i < testbed->settings.server_flags.count; i++) {
        all[count++] = testbed->settings.server_flags.words[i];
    }
    return session_launch(&testbed->admin, data, all, error);
}

static bool connect_tenants(struct testbed *testbed, struct error *error)
{
    bool ok = true;
    for (enum testbed_tenant tenant = 0; ok && tenant < TESTBED_TENANTS; tenant++) {
        testbed->clients[tenant] = testbed_connect(testbed, tenant, error);
        ok = testbed->clients[tenant] != NULL;
    }
    return ok;
}

bool testbed_start(struct testbed *testbed, const char *const *flags, struct error *error)
{
    return workspace_clone_store(&testbed->workspace, testbed->workspace.store, error) &&
           launch(testbed, testbed->workspace.run, flags, error) && connect_tenants(testbed, error);
}

bool testbed_stop(struct testbed *testbed, bool ok, struct error *error)
{
    for (enum testbed_tenant tenant = 0; tenant < TESTBED_TENANTS; tenant++) {
        client_close(testbed->clients[tenant]);
        testbed->clients[tenant] = NULL;
    }
    ok = session_close(&testbed->admin, ok, error);
    testbed->admin = (struct session){0};
    struct error later;
    return file_remove(testbed->workspace.run, ok ? error : &later) && ok;
}

/* A store from an earlier run has the tenant already, but the token was not saved, so it is
 * rotated. */
static bool add_tenant(struct testbed *testbed, enum testbed_tenant tenant, struct error *error)
{
    struct client *admin = testbed->admin.client;
    const char *name = testbed_tenant_name(tenant);
    cJSON *result = session_call_with(admin, "tenant.add", "tenant", name, error);
    if (!result && error->kind == ERROR_CONFLICT) {
        result = session_call_with(admin, "tenant.rotate", "tenant", name, error);
    }
    snprintf(testbed->tokens[tenant], sizeof testbed->tokens[tenant], "%s",
             json_get_string(result, "token", ""));
    bool ok = result != NULL;
    cJSON_Delete(result);
    return ok;
}

static bool import_for_both(struct testbed *testbed, struct dataset *dataset, uint64_t scale,
                            struct error *error)
{
    char word[32];
    snprintf(word, sizeof word, "kron-%" PRIu64, scale);
    bool ok = dataset_choose(dataset, word, true, testbed->settings.seed, error);
    for (enum testbed_tenant tenant = 0; ok && tenant < TESTBED_TENANTS; tenant++) {
        dataset_close(dataset);
        ok = dataset_prepare(dataset, &testbed->workspace, testbed->clients[tenant], error);
    }
    return ok;
}

static bool share(struct testbed *testbed, struct error *error)
{
    snprintf(testbed->shared_name, sizeof testbed->shared_name, "%s/%s",
             testbed_tenant_name(TESTBED_FIRST), testbed->large.name);
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", testbed->large.name);
    cJSON_AddStringToObject(params, "tenant", testbed_tenant_name(TESTBED_SECOND));
    return session_call_discard(testbed->clients[TESTBED_FIRST], "graph.share", params, error);
}

bool testbed_open(struct testbed *testbed, struct error *error)
{
    if (!workspace_open(&testbed->workspace, testbed->settings.data, error)) {
        return false;
    }
    uint64_t scale = testbed->settings.scale;
    bool ok = store_claim(testbed->workspace.store, NULL, error) &&
              launch(testbed, testbed->workspace.store, (const char *[]){NULL}, error) &&
              add_tenant(testbed, TESTBED_FIRST, error) &&
              add_tenant(testbed, TESTBED_SECOND, error) && connect_tenants(testbed, error) &&
              import_for_both(testbed, &testbed->large, scale, error) &&
              import_for_both(testbed, &testbed->small, MIN(scale, SMALL_SCALE), error) &&
              share(testbed, error);
    if (!testbed_stop(testbed, ok, error)) {
        testbed_close(testbed);
        return false;
    }
    return true;
}

void testbed_close(struct testbed *testbed)
{
    dataset_close(&testbed->small);
    dataset_close(&testbed->large);
    workspace_close(&testbed->workspace);
}

bool testbed_statistic(struct testbed *testbed, const char *key, double *value, struct error *error)
{
    cJSON *stats = client_call(testbed->admin.client, "server.stats", NULL, error);
    *value = json_get_number(stats, key, 0);
    bool ok = stats != NULL;
    cJSON_Delete(stats);
    return ok;
}

bool testbed_make_jobs(const struct testbed *testbed, const struct dataset *dataset,
                       const char *mix, size_t count, size_t known, struct testbed_jobs *jobs,
                       struct error *error)
{
    *jobs = (struct testbed_jobs){.dataset = dataset,
                                  .facts = memory_zeroed(count, sizeof *jobs->facts),
                                  .known = MIN(known, count)};
    struct workload_spec spec = {
        .mix = mix, .count = count, .arrival = "together", .seed = testbed->settings.seed};
    if (!(jobs->facts || error_memory(error)) ||
        !workload_make(&jobs->workload, &spec, &dataset->csr, error)) {
        return false;
    }
    struct workload first = jobs->workload;
    first.count = jobs->known;
    return oracle_facts(&dataset->csr, dataset->folder, &first, jobs->facts, error);
}

void testbed_free_jobs(struct testbed_jobs *jobs)
{
    workload_free(&jobs->workload);
    memory_free(jobs->facts);
}

bool testbed_check(struct testbed *testbed, const struct testbed_jobs *jobs, size_t index,
                   const cJSON *record, struct error *error)
{
    if (index >= jobs->known) {
        return true;
    }
    const struct job *job = &jobs->workload.jobs[index];
    const struct csr *csr = &jobs->dataset->csr;
    if (!check_summary(job, &jobs->facts[index], csr, json_get(record, "summary"), error)) {
        error_prefix(error, "wrong answer to %s", job_describe(job, csr).text);
        return false;
    }
    testbed->checked++;
    return true;
}

bool testbed_run_job(struct testbed *testbed, enum testbed_tenant tenant, const char *graph,
                     const struct testbed_jobs *jobs, size_t index, double *seconds,
                     struct error *error)
{
    struct client *client = testbed->clients[tenant];
    cJSON *request = job_request(&jobs->workload.jobs[index], &jobs->dataset->csr, graph);
    if (!cJSON_AddNumberToObject(request, "timeout", JOB_TIMEOUT)) {
        cJSON_Delete(request);
        return error_memory(error);
    }
    double began = clock_now();
    cJSON *record =
        session_await_job(client, client_call(client, "job.submit", request, error), error);
    *seconds = clock_now() - began;
    bool ok = record && testbed_check(testbed, jobs, index, record, error) &&
              (!cJSON_IsTrue(json_get(record, "merged")) ||
               error_set(error, ERROR_CONFLICT,
                         "a timed job merged with another; give a larger --scale or fewer --jobs"));
    cJSON_Delete(record);
    return ok;
}
