#include "bench/tenants/arena.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/check.h"
#include "protocol/json.h"

#define SMALL_SCALE 11
/* A job that takes longer has been starved, and says so by failing. */
#define JOB_PATIENCE 120

const char *arena_tenant_name(enum arena_tenant tenant)
{
    return tenant == ARENA_FIRST ? "first" : "second";
}

struct client *arena_connect(const struct arena *arena, enum arena_tenant tenant,
                             struct error *error)
{
    struct client_target target = arena->admin.target;
    target.token = arena->tokens[tenant];
    return session_connect(&target, error);
}

static bool launch(struct arena *arena, const char *data, const char *const *flags,
                   struct error *error)
{
    const char *all[SESSION_MAX_FLAGS + 1] = {0};
    size_t count = 0;
    while (*flags) {
        all[count++] = *flags++;
    }
    for (size_t i = 0; i < arena->settings.server_flags.count; i++) {
        all[count++] = arena->settings.server_flags.words[i];
    }
    return session_launch(&arena->admin, data, all, error);
}

static bool connect_tenants(struct arena *arena, struct error *error)
{
    bool ok = true;
    for (enum arena_tenant tenant = 0; ok && tenant < ARENA_TENANTS; tenant++) {
        arena->clients[tenant] = arena_connect(arena, tenant, error);
        ok = arena->clients[tenant] != NULL;
    }
    return ok;
}

bool arena_start(struct arena *arena, const char *const *flags, struct error *error)
{
    return workspace_clone_store(&arena->workspace, error) &&
           launch(arena, arena->workspace.run, flags, error) && connect_tenants(arena, error);
}

bool arena_stop(struct arena *arena, bool ok, struct error *error)
{
    for (enum arena_tenant tenant = 0; tenant < ARENA_TENANTS; tenant++) {
        client_close(arena->clients[tenant]);
        arena->clients[tenant] = NULL;
    }
    ok = session_close(&arena->admin, ok, error);
    arena->admin = (struct session){0};
    struct error later;
    return file_remove(arena->workspace.run, ok ? error : &later) && ok;
}

/* A kept store has the tenant already, but its token was not kept. */
static bool enrol(struct arena *arena, enum arena_tenant tenant, struct error *error)
{
    struct client *admin = arena->admin.client;
    const char *name = arena_tenant_name(tenant);
    cJSON *result = session_call_with(admin, "tenant.add", "tenant", name, error);
    if (!result && error->kind == ERROR_CONFLICT) {
        result = session_call_with(admin, "tenant.rotate", "tenant", name, error);
    }
    snprintf(arena->tokens[tenant], sizeof arena->tokens[tenant], "%s",
             json_get_string(result, "token", ""));
    bool ok = result != NULL;
    cJSON_Delete(result);
    return ok;
}

static bool import_for_both(struct arena *arena, struct dataset *dataset, uint64_t scale,
                            struct error *error)
{
    char word[32];
    snprintf(word, sizeof word, "kron-%" PRIu64, scale);
    bool ok = dataset_choose(dataset, word, true, arena->settings.seed, error);
    for (enum arena_tenant tenant = 0; ok && tenant < ARENA_TENANTS; tenant++) {
        dataset_close(dataset);
        ok = dataset_prepare(dataset, &arena->workspace, arena->clients[tenant], error);
    }
    return ok;
}

static bool share(struct arena *arena, struct error *error)
{
    snprintf(arena->shared_name, sizeof arena->shared_name, "%s/%s", arena_tenant_name(ARENA_FIRST),
             arena->large.name);
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "graph", arena->large.name);
    cJSON_AddStringToObject(params, "tenant", arena_tenant_name(ARENA_SECOND));
    return session_tell(arena->clients[ARENA_FIRST], "graph.share", params, error);
}

bool arena_open(struct arena *arena, struct error *error)
{
    if (!workspace_open(&arena->workspace, arena->settings.data, error)) {
        return false;
    }
    uint64_t scale = arena->settings.scale;
    bool ok = launch(arena, arena->workspace.store, (const char *[]){NULL}, error) &&
              enrol(arena, ARENA_FIRST, error) && enrol(arena, ARENA_SECOND, error) &&
              connect_tenants(arena, error) &&
              import_for_both(arena, &arena->large, scale, error) &&
              import_for_both(arena, &arena->small, MIN(scale, SMALL_SCALE), error) &&
              share(arena, error);
    if (!arena_stop(arena, ok, error)) {
        arena_close(arena);
        return false;
    }
    return true;
}

void arena_close(struct arena *arena)
{
    dataset_close(&arena->small);
    dataset_close(&arena->large);
    workspace_close(&arena->workspace);
}

bool arena_statistic(struct arena *arena, const char *key, double *value, struct error *error)
{
    cJSON *stats = client_call(arena->admin.client, "server.stats", NULL, error);
    *value = json_get_number(stats, key, 0);
    bool ok = stats != NULL;
    cJSON_Delete(stats);
    return ok;
}

bool arena_make_jobs(const struct arena *arena, const struct dataset *dataset, const char *mix,
                     size_t count, size_t known, struct arena_jobs *jobs, struct error *error)
{
    *jobs = (struct arena_jobs){.dataset = dataset,
                                .facts = memory_zeroed(count, sizeof *jobs->facts),
                                .known = MIN(known, count)};
    struct workload_spec spec = {
        .mix = mix, .count = count, .arrival = "together", .seed = arena->settings.seed};
    if (!(jobs->facts || error_memory(error)) ||
        !workload_make(&jobs->workload, &spec, &dataset->csr, error)) {
        return false;
    }
    struct workload first = jobs->workload;
    first.count = jobs->known;
    return oracle_facts(&dataset->csr, dataset->folder, &first, jobs->facts, error);
}

void arena_free_jobs(struct arena_jobs *jobs)
{
    workload_free(&jobs->workload);
    memory_free(jobs->facts);
}

bool arena_check(struct arena *arena, const struct arena_jobs *jobs, size_t index,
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
    arena->checked++;
    return true;
}

bool arena_run_job(struct arena *arena, enum arena_tenant tenant, const char *graph,
                   const struct arena_jobs *jobs, size_t index, double *seconds,
                   struct error *error)
{
    struct client *client = arena->clients[tenant];
    cJSON *request = job_request(&jobs->workload.jobs[index], &jobs->dataset->csr, graph);
    if (!cJSON_AddNumberToObject(request, "timeout", JOB_PATIENCE)) {
        cJSON_Delete(request);
        return error_memory(error);
    }
    double began = clock_now();
    cJSON *record =
        session_await_job(client, client_call(client, "job.submit", request, error), error);
    *seconds = clock_now() - began;
    bool ok = record && arena_check(arena, jobs, index, record, error) &&
              (!cJSON_IsTrue(json_get(record, "merged")) ||
               error_set(error, ERROR_CONFLICT,
                         "a timed job merged with another; give a larger --scale or fewer --jobs"));
    cJSON_Delete(record);
    return ok;
}
