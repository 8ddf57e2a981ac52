#include "scheduler/engine.h"

#include <math.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/thread.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/admission/forecast.h"
#include "scheduler/chunks/loader.h"
#include "scheduler/chunks/open_store.h"
#include "scheduler/run/worker.h"

#define WORKER_STACK_USE (128 * KIB)

uint64_t engine_fixed_memory(const struct engine_config *config)
{
    return sizeof(struct engine) + buffer_memory(config->buffer_size) +
           reader_memory(config->threads, MAX(config->disks, 1)) +
           config->threads * (sizeof(struct worker) + WORKER_STACK_USE);
}

/* Enough reading ahead to cover a stall of the disk or of its thread, and a small part of the
 * buffer, which is better spent on keeping chunks. */
static uint32_t choose_window(const struct engine *engine)
{
    uint64_t deep =
        MAX(16 * MIB, MAX(engine->config.threads, 2 * engine->config.disks) * 4 * MIB) / PAGE_BYTES;
    return (uint32_t)MAX(MIN(engine->buffer.capacity / 8, deep), 1);
}

static void init_state(struct engine *engine)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    /* The lock is held for less time than a sleep would take. */
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ADAPTIVE_NP);
    pthread_mutex_init(&engine->lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
    pthread_cond_init(&engine->wake, NULL);
    list_init(&engine->accounts);
    account_init(engine, &engine->common);
    list_init(&engine->awaiting_second_stage);
    list_init(&engine->batches);
    list_init(&engine->open_stores);
    for (size_t i = 0; i < COMPUTATION_BUCKETS; i++) {
        list_init(&engine->computations[i]);
    }
    engine->admit_at = INFINITY;
}

static bool start_parts(struct engine *engine, struct error *error)
{
    struct engine_config *config = &engine->config;
    const char *source = "the configuration";
    config->cache_size = config->cache_size ? config->cache_size : cpu_cache_size(&source);
    log_info("taking the last-level cache to be %s, from %s", size_format(config->cache_size).text,
             source);
    engine->codec = codec_get(config->simd);

    engine->workers = memory_map(config->threads * sizeof(struct worker));
    engine->loads = memory_zeroed(config->peers ? config->peers->count : 1, sizeof *engine->loads);
    if (!((engine->workers && engine->loads) || error_memory(error)) ||
        !buffer_init(&engine->buffer, config->buffer_size, error)) {
        return false;
    }
    for (unsigned i = 0; i < config->threads; i++) {
        engine->workers[i].engine = engine;
        engine->workers[i].number = i;
    }
    engine->window = choose_window(engine);
    engine->reader =
        reader_start(&(struct reader_options){engine->buffer.frames, config->threads, config->disks,
                                              !config->use_pread, !config->use_page_cache,
                                              loader_read_done, engine},
                     error);
    if (!engine->reader) {
        return false;
    }
    int code = thread_start(&engine->runner, worker_run_all, engine);
    engine->has_runner = code == 0;
    return engine->has_runner || error_system(error, code, "cannot start the workers");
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
    engine->config = *config;
    engine->config.disks = CLAMP(config->disks, 1, FACTS_MAX_DISKS);
    engine->budget = budget;
    engine->scratch.folder = config->scratch;
    init_state(engine);
    if (!start_parts(engine, error)) {
        engine_stop(engine);
        return NULL;
    }
    return engine;
}

void engine_stop(struct engine *engine)
{
    core_lock(engine);
    engine->stopping = true;
    pthread_cond_broadcast(&engine->wake);
    core_unlock(engine);
    if (engine->has_runner) {
        pthread_join(engine->runner, NULL);
    }
    reader_stop(engine->reader);

    core_lock(engine);
    open_store_forget(engine, true);
    open_store_close_forgotten(engine);
    core_unlock(engine);
    buffer_free(&engine->buffer);
    memory_unmap(engine->workers, engine->config.threads * sizeof(struct worker));
    memory_free(engine->loads);
    pthread_cond_destroy(&engine->wake);
    pthread_mutex_destroy(&engine->lock);
    memory_free(engine);
}

static uint64_t memory_alone(const struct engine *engine, struct graph *graph,
                             struct job_spec *spec)
{
    struct open_store open_store = {0};
    open_store_measure(&open_store, engine, graph_store(graph));
    const struct computation computation = {
        .graph = graph, .open_store = &open_store, .spec = spec};
    return open_store.table_memory + footprint_batch(engine, &computation, spec->variants->widths) +
           footprint_computation(engine, &computation);
}

/* Half of what is left at most, so that the account's next job need not wait for this one. */
static uint64_t choose_allowance(struct engine *engine, const struct engine_job *job)
{
    core_lock(engine);
    uint64_t quota = job->account->limits.memory;
    core_unlock(engine);
    uint64_t limit = engine->budget->limit - engine->budget->lasting;
    limit = quota ? MIN(quota, limit) : limit;
    uint64_t most =
        engine->config.job_memory ? engine->config.job_memory : engine->budget->limit / 8;
    return MIN(most, (limit - MIN(limit, job->status.memory)) / 2);
}

/* Sets the job's need, and checks that it can ever be met. */
static bool measure_job(struct engine *engine, struct engine_job *job,
                        const struct engine_request *request, struct error *error)
{
    job->status.memory = memory_alone(engine, request->graph, request->spec);
    if (request->spec->variants->widths[0].builds[SIMD_BASELINE]->elastic) {
        request->spec->scratch = scratch_quota_retain(request->scratch);
        request->spec->allowance = choose_allowance(engine, job);
        job->status.memory = memory_alone(engine, request->graph, request->spec);
    }
    core_lock(engine);
    bool fits = footprint_check(engine, job, error);
    core_unlock(engine);
    return fits;
}

/* Leaves the request with the recipe that fits, and frees the other. */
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
    unsigned present = engine->config.peers ? engine->config.peers->count : 1;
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
    job->account = request->account ? request->account : &engine->common;
    job->priority = request->priority;
    memcpy(job->checkpoint, checkpoint, strlen(checkpoint));
    struct engine_request chosen = *request;
    bool added =
        check_ranks(engine, request->graph, error) && choose_spec(engine, job, &chosen, error);
    if (added) {
        core_lock(engine);
        added = computation_add_job(engine, job, &chosen) || error_memory(error);
        core_unlock(engine);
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
    struct engine_job job = {.account = request->account ? request->account : &engine->common,
                             .priority = request->priority};
    struct engine_request chosen = *request;
    bool fits = choose_spec(engine, &job, &chosen, error);
    if (fits) {
        core_lock(engine);
        forecast_admission(engine, &job, &chosen, status);
        core_unlock(engine);
    }
    job_spec_free(chosen.spec);
    return fits;
}

void engine_cancel(struct engine *engine, struct engine_job *job)
{
    core_lock(engine);
    if (job->computation) {
        computation_cancel_job(engine, job);
    }
    core_unlock(engine);
}

void engine_status(struct engine *engine, const struct engine_job *job,
                   struct engine_status *status)
{
    core_lock(engine);
    if (job->computation) {
        computation_describe(engine, job, status);
    } else {
        *status = job->status;
    }
    core_unlock(engine);
}

struct memory_result *engine_answer(struct engine *engine, const struct engine_job *job)
{
    core_lock(engine);
    struct memory_result *result = job->result ? memory_result_retain(job->result) : NULL;
    core_unlock(engine);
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
    graph_retire(graph);
    core_lock(engine);
    open_store_forget(engine, false);
    core_unlock(engine);
}

void engine_stats(struct engine *engine, struct engine_stats *stats)
{
    core_lock(engine);
    *stats = engine->stats;
    stats->buffer_size = (uint64_t)engine->buffer.capacity * PAGE_BYTES;
    stats->buffer_used = (uint64_t)engine->buffer.used * PAGE_BYTES;
    stats->evictions = engine->buffer.evictions;
    struct reader_stats reading = reader_stats(engine->reader);
    for (unsigned rank = 1; engine->config.peers && rank < engine->config.peers->count; rank++) {
        reading.bytes += engine->loads[rank].bytes_read;
        stats->bytes_exchanged += engine->loads[rank].bytes_sent;
    }
    core_unlock(engine);
    stats->uring = reading.uring;
    stats->direct = reading.direct;
    stats->bytes_read = reading.bytes;
    stats->reads = reading.reads;
    stats->bytes_spilled = engine->scratch.written;
    stats->cache_size = engine->config.cache_size;
}

struct engine_load engine_rank_load(struct engine *engine, unsigned rank)
{
    core_lock(engine);
    struct engine_load load = rank == core_rank(engine) ? core_load(engine) : engine->loads[rank];
    core_unlock(engine);
    return load;
}
