#include "server/config/settings_conflicts.h"

#include "base/log.h"
#include "base/size.h"
#include "server/config/launcher.h"
#include "storage/io/chunk.h"

static void warn_of_access(const struct settings *settings)
{
    if (settings->allow_plaintext && !*settings->listen) {
        log_warning("--allow-plaintext has no effect without --listen");
    }
    if (settings->allow_plaintext && *settings->tls_cert) {
        log_warning("--allow-plaintext has no effect with --tls-cert: the port speaks only TLS");
    }
    if (settings->metrics_tenants != SETTINGS_DEFAULT_METRICS_TENANTS && !*settings->metrics) {
        log_warning("--metrics-tenants has no effect without --metrics");
    }
    if (settings->max_tenant_connections > settings->max_connections) {
        log_warning("--max-tenant-connections has no effect above --max-connections, which is %u",
                    settings->max_connections);
    }
}

static void warn_of_chunks(const struct engine_config *engine)
{
    if (!engine->chunk_size) {
        return;
    }
    if (engine->cache_size) {
        log_warning("--cache-size has no effect with --chunk-size, whose default it decides");
    }
    /* With --chunk-size given, the limits do not depend on the graph. */
    uint64_t pages =
        chunk_choose_limits(NULL, engine->chunk_size, 0, engine->threads, engine->buffer_size)
            .list_pages;
    if (pages < engine->chunk_size / PAGE_BYTES) {
        log_warning("--chunk-size has no effect above %s with this buffer; raise --buffer",
                    size_format(pages * PAGE_BYTES).text);
    }
}

static void warn_of_scheduling(const struct settings *settings)
{
    const struct engine_config *engine = &settings->engine;
    if (settings->gather_ms != SETTINGS_DEFAULT_GATHER_MS && settings->gather_ms > 0 &&
        (engine->no_lanes || engine->max_jobs == 1)) {
        log_warning("--gather-ms has no effect with %s, since no jobs can share lanes",
                    engine->no_lanes ? "--lanes off" : "--max-jobs 1");
    }
    if (engine->no_run_ahead && engine->whole_partitions) {
        log_warning("--run-ahead has no effect with --load partitions, which never runs ahead");
    }
    if (engine->job_memory > settings->budget / 2) {
        log_warning("--job-memory has no effect above %s, half of the memory for jobs; raise "
                    "--memory",
                    size_format(settings->budget / 2).text);
    }
    if (settings->data.count > 1 && launcher_has_ranks()) {
        log_warning("a graph that is spread over the ranks uses only each rank's first --data; the "
                    "others hold only graphs that are imported with --whole");
    }
}

void settings_warn_of_conflicts(const struct settings *settings)
{
    warn_of_access(settings);
    warn_of_chunks(&settings->engine);
    warn_of_scheduling(settings);
}
