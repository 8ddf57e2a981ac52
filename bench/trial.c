#include "bench/trial.h"

#include <math.h>

#include "base/memory.h"
#include "base/util.h"
#include "bench/background.h"
#include "bench/check.h"
#include "bench/quota.h"
#include "protocol/json.h"

struct trial {
    struct results *results;
    const struct plan *plan;
    const struct point *point;
    const struct series *series;
    struct session *session;
    struct quota quota;    /* if the jobs are to spill */
    struct session *owner; /* submits the jobs: the quota's session, or else `session` */
    struct sample *sample;
    size_t repeat;
    cJSON **records;
};

static bool describe_server(struct client *client, struct server_facts *facts, struct error *error)
{
    cJSON *info = client_call(client, "server.info", NULL, error);
    snprintf(facts->version, sizeof facts->version, "%s", json_get_string(info, "version", "?"));
    snprintf(facts->simd, sizeof facts->simd, "%s", json_get_string(info, "simd", "?"));
    snprintf(facts->io, sizeof facts->io, "%s", json_get_string(info, "io", "?"));
    facts->direct = cJSON_IsTrue(json_get(info, "direct"));
    facts->threads = json_get_number(info, "threads", 1);
    facts->memory = json_get_number(info, "memory", 0);
    facts->buffer = json_get_number(info, "buffer", 0);
    bool ok = info != NULL;
    cJSON_Delete(info);
    return ok;
}

static bool run_untimed(struct client *client, cJSON *request, struct error *error)
{
    return (request || error_memory(error)) &&
           session_finish_job(client, client_call(client, "job.submit", request, error), error);
}

/* A weighted PageRank reads every list that it pulls over, with the weights. A directed graph has
 * out-lists too, which a search reads. No workload has this PageRank, and one has this search only
 * by chance. */
static bool warm_up(struct client *client, const struct dataset *dataset, struct error *error)
{
    const struct csr *csr = &dataset->csr;
    bool weighted = csr->shape.weights.given && !csr->shape.weights.negative;
    struct job scan = job_make(JOB_PAGERANK);
    scan.iterations = 1;
    scan.damping = 0.125;
    cJSON *request = job_request(&scan, csr, dataset->name);
    cJSON_AddBoolToObject(cJSON_GetObjectItemCaseSensitive(request, "params"), "weighted",
                          weighted);
    struct job search = job_make(csr->shape.weights.negative ? JOB_BFS : JOB_SSSP);
    search.source = csr->starts[0];
    return run_untimed(client, request, error) &&
           (!dataset->directed ||
            run_untimed(client, job_request(&search, csr, dataset->name), error));
}

/* A graph's first job makes the server build tables that it keeps. A search of depth 0 builds them
 * without reading edges. */
static bool open_graph(struct client *client, const struct dataset *dataset, struct error *error)
{
    struct job job = job_make(JOB_BFS);
    job.source = 0;
    job.max_depth = 0;
    return run_untimed(client, job_request(&job, &dataset->csr, dataset->name), error);
}

static void clear_records(struct trial *trial)
{
    for (size_t i = 0; i < trial->point->workload.count; i++) {
        cJSON_Delete(trial->records[i]);
        trial->records[i] = NULL;
    }
}

/* The jobs are deleted afterwards, so the server has no result that it could give again. */
static bool rehearse(struct trial *trial, struct error *error)
{
    struct client *client = trial->session->client;
    const struct point *point = trial->point;
    bool ok = driver_run(trial->session, point->dataset, &point->workload, trial->sample->timings,
                         trial->records, error) &&
              session_wait_idle(client, error);
    for (size_t i = 0; ok && i < point->workload.count; i++) {
        ok = session_call_discard(client, "job.delete", job_id_params(trial->records[i]), error);
    }
    clear_records(trial);
    return ok;
}

/* Hands the jobs to a tenant whose quota is half of what the first of them needs in memory. */
static bool force_spill(struct trial *trial, struct error *error)
{
    const struct dataset *dataset = trial->point->dataset;
    cJSON *request = job_request(&trial->point->workload.jobs[0], &dataset->csr, dataset->name);
    if (!cJSON_AddTrueToObject(request, "dry_run")) {
        cJSON_Delete(request);
        return error_memory(error);
    }
    cJSON *forecast = client_call(trial->session->client, "job.submit", request, error);
    bool ok = forecast && quota_open(&trial->quota, trial->session, dataset->name, error) &&
              quota_set(&trial->quota, floor(json_get_number(forecast, "memory", 0) / 2), error);
    trial->owner = &trial->quota.session;
    cJSON_Delete(forecast);
    return ok;
}

static bool get_ready(struct trial *trial, struct error *error)
{
    struct client *client = trial->session->client;
    const struct point *point = trial->point;
    return open_graph(client, point->dataset, error) &&
           (!trial->series->under_load ||
            open_graph(client, plan_background(trial->plan, point), error)) &&
           (trial->plan->settings.cold || warm_up(client, point->dataset, error)) &&
           (!point->rehearse || rehearse(trial, error)) &&
           (!point->spec.spill || force_spill(trial, error)) && session_wait_idle(client, error);
}

static double increase(const cJSON *before, const cJSON *after, const char *counter)
{
    return json_get_number(after, counter, 0) - json_get_number(before, counter, 0);
}

static bool drive(struct trial *trial, struct error *error)
{
    const struct point *point = trial->point;
    struct dataset named = *point->dataset;
    if (point->spec.spill) {
        snprintf(named.name, sizeof named.name, "%s", trial->quota.graph);
    }
    bool ok = driver_run(trial->owner, &named, &point->workload, trial->sample->timings,
                         trial->records, error);
    results_derive(trial->sample, point, trial->series);
    double *reserved = &trial->sample->metrics[METRIC_RESERVED];
    for (size_t i = 0; i < point->workload.count; i++) {
        *reserved = fmax(*reserved, json_get_number(trial->records[i], "memory", NAN));
    }
    return ok;
}

static bool is_over_time_limit(const struct trial *trial)
{
    return isinf(trial->sample->metrics[METRIC_MAKESPAN]);
}

static bool time_workload(struct trial *trial, struct error *error)
{
    struct client *client = trial->session->client;
    const struct point *point = trial->point;
    cJSON *before = client_call(client, "server.stats", NULL, error);
    bool ok = before && drive(trial, error);
    if (!ok || is_over_time_limit(trial)) {
        cJSON_Delete(before);
        return ok;
    }
    cJSON *after = client_call(client, "server.stats", NULL, error);
    ok = after != NULL;
    double *metrics = trial->sample->metrics;
    metrics[METRIC_BYTES_READ] = increase(before, after, "bytes_read");
    metrics[METRIC_HIT_RATE] =
        increase(before, after, "buffer_hits") / increase(before, after, "chunk_visits");
    metrics[METRIC_MIXED_LOADS] = increase(before, after, "mixed_loads");
    metrics[METRIC_MERGED] = increase(before, after, "jobs_merged");
    metrics[METRIC_IN_LANES] = increase(before, after, "jobs_in_lanes");
    metrics[METRIC_PEAK_MEMORY] = json_get_number(after, "peak_rss", 0);
    results_derive(trial->sample, point, trial->series);
    cJSON_Delete(before);
    cJSON_Delete(after);
    return ok;
}

static bool time_under_load(struct trial *trial, struct error *error)
{
    double *metrics = trial->sample->metrics;
    struct background background;
    bool ok =
        background_start(&background, trial->session, plan_background(trial->plan, trial->point),
                         trial->plan->settings.background, &metrics[METRIC_ITERATION], error) &&
        time_workload(trial, error) &&
        background_iteration_time(&background, &metrics[METRIC_ITERATION_LOADED], error);
    background_stop(&background);
    return ok;
}

/* Whether to check the rows of a job that is number `place` of the `count` jobs with its algorithm.
 * The sample is spread evenly and shifts with each repeat, so that it covers other lanes. */
static bool is_sampled(const struct trial *trial, size_t place, size_t count)
{
    uint64_t wanted = MIN(trial->plan->settings.checked_jobs, count);
    if (trial->plan->settings.rows_once && (trial->repeat > 0 || trial->series->program)) {
        return false;
    }
    return (place + 1 + trial->repeat) % count * wanted % count < wanted;
}

/* Whether the job did the work that it was timed for. */
static bool check_record(const struct workload *workload, const struct job *job,
                         const cJSON *record, struct error *error)
{
    if (cJSON_IsTrue(json_get(record, "reused")) ||
        (workload->idle && cJSON_IsTrue(json_get(record, "merged")))) {
        return error_set(error, ERROR_CONFLICT, "the server gave it another job's result");
    }
    return !job->spill || cJSON_IsTrue(json_get(record, "spilled")) ||
           error_set(error, ERROR_CONFLICT, "it did not spill");
}

static bool check_results(struct trial *trial, struct error *error)
{
    const struct point *point = trial->point;
    size_t places[JOB_ALGORITHMS] = {0};
    for (size_t i = 0; i < point->workload.count; i++) {
        const struct job *job = &point->workload.jobs[i];
        const cJSON *record = trial->records[i];
        bool sampled = is_sampled(trial, places[job->algorithm]++,
                                  workload_count(&point->workload, job->algorithm));
        if (!check_record(&point->workload, job, record, error) ||
            !check_summary(job, &point->facts[i], &point->dataset->csr, json_get(record, "summary"),
                           error) ||
            (sampled && !check_rows(trial->owner->client, json_get_string(record, "job", ""), job,
                                    &point->facts[i], point->dataset, error))) {
            error_prefix(error, "%s %s",
                         error->kind == ERROR_CORRUPT ? "wrong answer to" : "cannot check",
                         job_describe(job, &point->dataset->csr).text);
            return false;
        }
        trial->results->checked_summaries++;
        trial->results->checked_results += sampled;
    }
    return true;
}

static bool settle(struct trial *trial, struct error *error)
{
    double idle = trial->plan->settings.idle;
    return session_wait_idle(trial->session->client, error) &&
           (idle == 0 || session_measure_idle(trial->session, idle,
                                              &trial->sample->metrics[METRIC_IDLE_LOAD], error));
}

bool trial_run(struct results *results, size_t point, size_t series, size_t repeat,
               struct session *session, struct error *error)
{
    const struct plan *plan = results->plan;
    struct cell *cell = &results->cells[point][series];
    size_t count = plan->points[point].workload.count;
    struct trial trial = {.results = results,
                          .plan = plan,
                          .point = &plan->points[point],
                          .series = &plan->series[series],
                          .session = session,
                          .owner = session,
                          .sample = &cell->samples[repeat],
                          .repeat = repeat,
                          .records = memory_zeroed(count, sizeof(cJSON *))};
    if (!trial.records) {
        return error_memory(error);
    }
    bool ok =
        describe_server(session->client, &cell->server, error) && get_ready(&trial, error) &&
        (trial.series->under_load ? time_under_load(&trial, error)
                                  : time_workload(&trial, error)) &&
        (is_over_time_limit(&trial) || (settle(&trial, error) && check_results(&trial, error)));
    quota_close(&trial.quota);
    clear_records(&trial);
    memory_free(trial.records);
    return ok;
}
