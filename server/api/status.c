#include "server/api/status.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/clock.h"
#include "base/log.h"
#include "server/api/api.h"
#include "server/metrics/metrics.h"

#define COUNTER(member) #member, offsetof(struct engine_stats, member)

static const struct {
    const char *name;
    size_t offset;
} counters[] = {
    {COUNTER(cache_size)},
    {COUNTER(buffer_size)},
    {COUNTER(buffer_used)},
    {COUNTER(bytes_read)},
    {COUNTER(bytes_wanted)},
    {COUNTER(bytes_spilled)},
    {COUNTER(reads)},
    {COUNTER(chunks_loaded)},
    {COUNTER(chunk_visits)},
    {COUNTER(buffer_hits)},
    {COUNTER(shared_loads)},
    {COUNTER(mixed_loads)},
    {COUNTER(logical_partitions)},
    {COUNTER(loads_ahead)},
    {COUNTER(disks_at_once)},
    {COUNTER(bytes_exchanged)},
    {COUNTER(rounds)},
    {COUNTER(evictions)},
    {COUNTER(batches_started)},
    {COUNTER(jobs_merged)},
    {COUNTER(jobs_in_lanes)},
    {COUNTER(jobs_queued)},
    {COUNTER(jobs_running)},
};

bool status_info(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    const struct server *server = api_server(call);
    const struct settings *settings = server->runtime.settings;
    struct engine_stats stats;
    engine_stats(server->runtime.engine, &stats);

    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_put_string(out, "version", GRAPHSHARE_VERSION);
    json_put_count(out, "protocol", RPC_PROTOCOL);
    json_put_string(out, "io", stats.uring ? "uring" : "pread");
    json_put_flag(out, "direct", stats.direct);
    json_put_string(out, "simd", cpu_simd_name(settings->engine.simd));
    json_put_count(out, "threads", settings->engine.threads);
    json_put_count(out, "ranks", mpi_world_size(server->model.world));
    json_put_count(out, "memory", settings->memory);
    json_put_count(out, "buffer", settings->engine.buffer_size);
    json_put_count(out, "cache_size", stats.cache_size);
    json_put_string(out, "listen", *server->listener.address ? server->listener.address : NULL);
    json_put_string(out, "metrics", metrics_address(server));
    json_put_count(out, "pid", (uint64_t)getpid());
    json_close_object(out);
    call_finish(call, NULL);
    return true;
}

/* The kernel generates /proc/self/status in memory, so reading it never waits for a disk. */
static void put_resident(struct text *out)
{
    uint64_t now = 0;
    uint64_t peak = 0;
    FILE *file = fopen("/proc/self/status", "re");
    if (file) {
        for (char line[256]; fgets(line, sizeof line, file);) {
            if (strncmp(line, "VmRSS:", 6) == 0) {
                now = strtoull(line + 6, NULL, 10) * KIB;
            } else if (strncmp(line, "VmHWM:", 6) == 0) {
                peak = strtoull(line + 6, NULL, 10) * KIB;
            }
        }
        fclose(file);
    }
    json_put_count(out, "rss", now);
    json_put_count(out, "peak_rss", peak);
}

static void put_ranks(struct text *out, const struct server *server)
{
    json_open_array(out, "ranks");
    for (unsigned rank = 0; rank < mpi_world_size(server->model.world); rank++) {
        struct rank_status load = engine_rank_load(server->runtime.engine, rank);
        json_open_object(out, NULL);
        json_put_count(out, "rank", rank);
        json_put_count(out, "bytes_read", load.bytes_read);
        json_put_count(out, "bytes_exchanged", load.bytes_sent);
        json_put_count(out, "buffer_used", load.buffer_used);
        json_put_count(out, "memory_used", load.reserved);
        json_close_object(out);
    }
    json_close_array(out);
}

static uint64_t count_unsaved(const struct server *server, const struct tenant *tenant)
{
    uint64_t count = 0;
    LIST_EACH (link, &server->jobs.all) {
        const struct job *job = CONTAINER_OF(link, struct job, link);
        count += (!tenant || job->tenant == tenant) &&
                 (job->pending_result || (job->record.has_result && !job_is_settled(job)));
    }
    return count;
}

void status_put_stats(struct text *out, const char *key, const struct server *server,
                      const struct tenant *viewer)
{

    struct engine_stats stats;
    engine_stats(server->runtime.engine, &stats);
    uint64_t memory = server->runtime.budget.limit - budget_available(&server->runtime.budget);
    /* A tenant is shown only its own graphs and jobs. */
    const struct tenant *tenant = tenant_is_admin(viewer) ? NULL : viewer;
    if (tenant) {
        struct tenant_usage used = tenant_usage(tenant);
        stats.jobs_queued = used.queued;
        stats.jobs_running = used.running;
        memory = used.memory;
    }

    json_open_object(out, key);
    json_put_flag(out, "uring", stats.uring);
    json_put_flag(out, "direct", stats.direct);
    for (size_t i = 0; i < COUNT_OF(counters); i++) {
        json_put_count(out, counters[i].name,
                       *(const uint64_t *)((const char *)&stats + counters[i].offset));
    }
    json_put_count(out, "memory_used", memory);
    json_put_count(out, "memory_limit", server->runtime.budget.limit);
    json_put_count(out, "traffic_used", server->runtime.io_budget.used);
    json_put_count(out, "traffic_limit", server->runtime.io_budget.limit);
    put_resident(out);
    put_ranks(out, server);
    json_put_count(out, "graphs", graphs_count(&server->model, tenant));
    json_put_count(out, "orphans", tenant ? 0 : server->model.orphans.count);
    disks_watch_put_folders(out, viewer);
    json_put_count(out, "answers_unsaved", count_unsaved(server, tenant));
    json_put_count(out, "log_lines_dropped", log_lines_dropped());
    json_put_count(out, "connections", server->model.descriptors.open_connections);
    json_put_number(out, "uptime", clock_now() - server->runtime.started);
    json_close_object(out);
}

bool status_stats(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    status_put_stats(&call->reply, "result", api_server(call), call->caller.tenant);
    call_finish(call, NULL);
    return true;
}

static void put_param(struct text *out, const struct gs_param *param, bool takes_weights)
{
    static const char *const types[] = {
        [GS_PARAM_FLAG] = "flag",     [GS_PARAM_INTEGER] = "integer",   [GS_PARAM_REAL] = "real",
        [GS_PARAM_VERTEX] = "vertex", [GS_PARAM_VERTICES] = "vertices",
    };
    json_open_object(out, NULL);
    json_put_string(out, "name", param->name);
    json_put_string(out, "type", types[param->type]);
    json_put_string(out, "help", param->help);
    json_put_flag(out, "required", param->required);
    if (takes_weights) {
        json_put_flag(out, "weights", true);
    }
    if (param->has_default && param->type == GS_PARAM_FLAG) {
        json_put_flag(out, "default", param->default_value != 0);
    } else if (param->has_default) {
        json_put_number(out, "default", param->default_value);
    }
    if (param->type == GS_PARAM_INTEGER || param->type == GS_PARAM_REAL) {
        json_put_number(out, "min", param->min);
        json_put_number(out, "max", param->max);
    }
    json_close_object(out);
}

bool status_algorithms(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_open_array(out, "algorithms");
    const struct algorithm *algorithm;
    for (size_t i = 0; (algorithm = algorithm_at(i)); i++) {
        json_open_object(out, NULL);
        json_put_string(out, "name", algorithm->name);
        json_put_string(out, "alias", algorithm->alias);
        json_put_string(out, "help", algorithm->help);
        json_put_string(out, "value", algorithm->value_name);
        json_open_array(out, "params");
        for (size_t k = 0; k < algorithm->param_count; k++) {
            put_param(out, &algorithm->params[k], algorithm->takes_weights[k]);
        }
        json_close_array(out);
        json_close_object(out);
    }
    json_close_array(out);
    json_close_object(out);
    call_finish(call, NULL);
    return true;
}
