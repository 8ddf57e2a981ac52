#include "scheduler/engine.h"

#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "scheduler/admission/admission.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/admission/forecast.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/cluster/cluster.h"
#include "scheduler/cluster/replica.h"
#include "scheduler/run/worker.h"

/* Each part points only at parts that stand before it here. */
struct engine {
    struct engine_shared shared;
    struct accounts accounts;
    struct loader loader;
    struct admission admission;
    struct cluster cluster;
    struct workers workers;
};

uint64_t engine_fixed_memory(const struct engine_config *config)
{
    return sizeof(struct engine) + buffer_memory(config->buffer_size) +
           reader_memory(config->threads, MAX(config->disks, 1)) + workers_memory(config->threads);
}

static void detect_cache_size(struct engine_config *config)
{
    const char *source = "the configuration";
    config->cache_size = config->cache_size ? config->cache_size : cpu_cache_size(&source);
    log_info("taking the last-level cache to be %s, from %s", size_format(config->cache_size).text,
             source);
}

struct engine *engine_start(const struct engine_config *config, struct budget *budget,
                            struct error *error)
{
    if (config->threads == 0 || config->buffer_size < ENGINE_MIN_BUFFER) {
        error_set(error, ERROR_INVALID, "the engine needs a thread and a buffer of at least %s",
                  size_format(ENGINE_MIN_BUFFER).text);
        return NULL;
    }
    if (config->simd > cpu_simd_level()) {
        error_set(error, ERROR_INVALID, "this CPU has no %s; the best that it has is %s",
                  cpu_simd_name(config->simd), cpu_simd_name(cpu_simd_level()));
        return NULL;
    }
    struct engine *engine = memory_zeroed(1, sizeof *engine);
    if (!engine) {
        error_memory(error);
        return NULL;
    }
    shared_init(&engine->shared, config, budget);
    detect_cache_size(&engine->shared.config);
    accounts_init(&engine->accounts);
    loader_init(&engine->loader, &engine->shared, &engine->accounts);
    admission_init(&engine->admission, &engine->loader);
    if (!cluster_init(&engine->cluster, &engine->admission, error) ||
        !loader_start(&engine->loader, error) ||
        !workers_start(&engine->workers, &engine->admission, error)) {
        engine_stop(engine);
        return NULL;
    }
    return engine;
}

void engine_stop(struct engine *engine)
{
    workers_stop(&engine->workers);
    loader_stop(&engine->loader);
    cluster_free(&engine->cluster);
    shared_free(&engine->shared);
    memory_free(engine);
}

struct engine_account *engine_account_open(struct engine *engine, struct error *error)
{
    struct engine_account *account = memory_alloc(sizeof *account);
    if (!account) {
        error_memory(error);
        return NULL;
    }
    shared_lock(&engine->shared);
    account_open(&engine->accounts, account);
    shared_unlock(&engine->shared);
    return account;
}

void engine_account_set(struct engine *engine, struct engine_account *account,
                        const struct engine_limits *limits)
{
    shared_lock(&engine->shared);
    account_set_limits(&engine->accounts, account, limits);
    admission_ask(&engine->admission);
    shared_unlock(&engine->shared);
}

struct engine_usage engine_account_usage(struct engine *engine,
                                         const struct engine_account *account)
{
    shared_lock(&engine->shared);
    struct engine_usage usage = account->used;
    shared_unlock(&engine->shared);
    return usage;
}

void engine_account_hold(struct engine *engine, struct engine_account *account, int64_t bytes)
{
    shared_lock(&engine->shared);
    account->held += (uint64_t)bytes;
    if (bytes < 0 && account->used.queued) {
        admission_ask(&engine->admission);
    }
    shared_unlock(&engine->shared);
}

void engine_account_close(struct engine *engine, struct engine_account *account)
{
    if (account) {
        shared_lock(&engine->shared);
        account_close(&engine->accounts, account);
        shared_unlock(&engine->shared);
    }
}

static uint64_t memory_alone(const struct engine *engine, struct graph *graph,
                             struct job_spec *spec)
{
    struct open_store open_store = {0};
    open_store_measure(&open_store, &engine->loader, graph_store(graph));
    const struct computation computation = {
        .graph = graph, .open_store = &open_store, .spec = spec};
    return open_store.table_memory +
           footprint_batch(&engine->admission, &computation, spec->variants->widths) +
           footprint_computation(&engine->admission, &computation);
}

/* Chooses an elastic job's extra memory. It is at most half of what is left, so that the account's
 * next job need not wait for this one. */
static uint64_t choose_allowance(struct engine *engine, const struct engine_job *job)
{
    shared_lock(&engine->shared);
    uint64_t quota = job->account->limits.memory;
    shared_unlock(&engine->shared);
    uint64_t limit = engine->shared.budget->limit - engine->shared.budget->lasting;
    limit = quota ? MIN(quota, limit) : limit;
    uint64_t most = engine->shared.config.job_memory ? engine->shared.config.job_memory
                                                     : engine->shared.budget->limit / 8;
    return MIN(most, (limit - MIN(limit, job->status.memory)) / 2);
}

/* Sets the memory that the job needs, and checks that so much can ever be available. */
static bool measure_job(struct engine *engine, struct engine_job *job,
                        const struct engine_request *request, struct error *error)
{
    job->status.memory = memory_alone(engine, request->graph, request->spec);
    if (request->spec->variants->widths[0].builds[SIMD_BASELINE]->elastic) {
        request->spec->scratch = scratch_quota_retain(request->scratch);
        request->spec->allowance = choose_allowance(engine, job);
        job->status.memory = memory_alone(engine, request->graph, request->spec);
    }
    shared_lock(&engine->shared);
    bool fits = footprint_check(&engine->admission, job, error);
    shared_unlock(&engine->shared);
    return fits;
}

/* Leaves the request with the job spec that fits, in memory or spilled, and frees the other. */
static bool choose_spec(struct engine *engine, struct engine_job *job,
                        struct engine_request *request, struct error *error)
{
    struct job_spec *other = request->spec->spilled;
    request->spec->spilled = NULL;
    bool fits = measure_job(engine, job, request, error);
    if (!fits && other && request->spill) {
        job_spec_free(request->spec);
        request->spec = other;
        job->status.spilled = true;
        return measure_job(engine, job, request, error);
    }
    if (!fits && other) {
        struct error plain = *error;
        error_set(error, plain.kind, "%s; or submit it with --spill, to keep its state on disk",
                  plain.message);
    }
    job_spec_free(other);
    return fits;
}

static bool check_ranks(const struct engine *engine, const struct graph *graph, struct error *error)
{
    unsigned needed = graph_facts(graph)->ranks;
    unsigned present = engine->shared.config.peers ? engine->shared.config.peers->count : 1;
    return needed <= present || error_set(error, ERROR_CONFLICT,
                                          "the graph is spread over %u ranks, and the server has "
                                          "%u; start it with mpirun -n %u",
                                          needed, present, needed);
}

struct engine_job *engine_submit(struct engine *engine, const struct engine_request *request,
                                 struct error *error)
{
    const char *checkpoint = request->checkpoint ? request->checkpoint : "";
    struct engine_job *job = memory_zeroed(1, sizeof *job + strlen(checkpoint) + 1);
    if (!job) {
        job_spec_free(request->spec);
        error_memory(error);
        return NULL;
    }
    job->ended = request->ended;
    job->context = request->context;
    job->account = request->account ? request->account : &engine->accounts.common;
    job->priority = request->priority;
    memcpy(job->checkpoint, checkpoint, strlen(checkpoint));
    struct engine_request chosen = *request;
    bool added =
        check_ranks(engine, request->graph, error) && choose_spec(engine, job, &chosen, error);
    if (added) {
        shared_lock(&engine->shared);
        added = computation_add_job(&engine->admission, job, &chosen) || error_memory(error);
        shared_unlock(&engine->shared);
    }
    if (!added) {
        job_spec_free(chosen.spec);
        memory_free(job);
        return NULL;
    }
    return job;
}

bool engine_forecast(struct engine *engine, const struct engine_request *request,
                     struct engine_status *status, struct error *error)
{
    struct engine_job job = {.account =
                                 request->account ? request->account : &engine->accounts.common,
                             .priority = request->priority};
    struct engine_request chosen = *request;
    bool fits = choose_spec(engine, &job, &chosen, error);
    if (fits) {
        shared_lock(&engine->shared);
        forecast_admission(&engine->admission, &job, &chosen, status);
        shared_unlock(&engine->shared);
    }
    job_spec_free(chosen.spec);
    return fits;
}

void engine_cancel(struct engine *engine, struct engine_job *job)
{
    shared_lock(&engine->shared);
    if (job->computation) {
        computation_cancel_job(&engine->admission, job);
    }
    shared_unlock(&engine->shared);
}

void engine_status(struct engine *engine, const struct engine_job *job,
                   struct engine_status *status)
{
    shared_lock(&engine->shared);
    if (job->computation) {
        computation_describe(&engine->admission, job, status);
    } else {
        *status = job->status;
    }
    shared_unlock(&engine->shared);
}

struct memory_result *engine_result(struct engine *engine, const struct engine_job *job)
{
    shared_lock(&engine->shared);
    struct memory_result *result = job->result ? memory_result_retain(job->result) : NULL;
    shared_unlock(&engine->shared);
    return result;
}

void engine_release(struct engine *engine, struct engine_job *job)
{
    engine_cancel(engine, job);
    memory_result_release(job->result);
    memory_free(job);
}

void engine_forget(struct engine *engine, struct graph *graph)
{
    open_store_forget_graph(&engine->loader, graph);
}

void engine_stats(struct engine *engine, struct engine_stats *stats)
{
    shared_lock(&engine->shared);
    *stats = engine->shared.stats;
    stats->buffer_size = (uint64_t)engine->loader.buffer.capacity * PAGE_BYTES;
    stats->buffer_used = (uint64_t)engine->loader.buffer.used * PAGE_BYTES;
    stats->evictions = engine->loader.buffer.evictions;
    struct reader_stats reading = reader_stats(engine->loader.reader);
    for (unsigned rank = 1;
         engine->shared.config.peers && rank < engine->shared.config.peers->count; rank++) {
        reading.bytes += engine->cluster.loads[rank].bytes_read;
        stats->bytes_exchanged += engine->cluster.loads[rank].bytes_sent;
    }
    shared_unlock(&engine->shared);
    stats->uring = reading.uring;
    stats->direct = reading.direct;
    stats->bytes_read = reading.bytes;
    stats->reads = reading.reads;
    stats->bytes_spilled = engine->admission.scratch.written;
    stats->cache_size = engine->shared.config.cache_size;
}

struct rank_status engine_rank_load(struct engine *engine, unsigned rank)
{
    shared_lock(&engine->shared);
    struct rank_status load = cluster_rank_status(&engine->cluster, rank);
    shared_unlock(&engine->shared);
    return load;
}

struct replica *engine_open_replica(struct engine *engine, const char *folder, struct error *error)
{
    return replica_open(&engine->cluster, folder, error);
}
