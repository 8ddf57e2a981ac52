/* Times the same jobs on the baseline and on the candidate, and compares their results. */
#include <math.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/growth/harness.h"
#include "bench/results.h"
#include "protocol/json.h"

#define PAGE_ROWS 20000
/* Twice the tolerance that the server promises, since both results may be off. */
#define SCORE_RELATIVE 2e-5
#define SCORE_ABSOLUTE 2e-12
#define CHANGE_ABSOLUTE 2e-7
#define MEAN_RELATIVE 1e-9

static bool is_near(double one, double other, const char *key, bool rounded)
{
    double larger = fmax(fabs(one), fabs(other));
    double slack = strcmp(key, "mean_distance") == 0 ? MEAN_RELATIVE * larger
                   : strcmp(key, "change") == 0 ? 10 * SCORE_RELATIVE * larger + CHANGE_ABSOLUTE
                   : rounded                    ? SCORE_RELATIVE * larger + SCORE_ABSOLUTE
                                                : 0;
    return fabs(one - other) <= slack;
}

/* `key` names the innermost member that holds the two values. Rounding may reorder the ids in
 * `top`. */
static bool is_same(const cJSON *one, const cJSON *other, const char *key, bool rounded)
{
    if (!one || !other || one->type != other->type) {
        return false;
    }
    if (cJSON_IsNumber(one)) {
        return is_near(one->valuedouble, other->valuedouble, key, rounded);
    }
    if (cJSON_IsString(one)) {
        return (rounded && strcmp(key, "top") == 0) ||
               strcmp(one->valuestring, other->valuestring) == 0;
    }
    for (one = one->child, other = other->child; one; one = one->next, other = other->next) {
        if (!is_same(one, other, one->string ? one->string : key, rounded)) {
            return false;
        }
    }
    return !other;
}

static cJSON *fetch_page(struct client *client, const cJSON *record, uint64_t offset,
                         struct error *error)
{
    cJSON *params = job_id_params(record);
    if (cJSON_AddNumberToObject(params, "offset", (double)offset) &&
        cJSON_AddNumberToObject(params, "limit", PAGE_ROWS)) {
        return client_call(client, "job.result", params, error);
    }
    cJSON_Delete(params);
    error_memory(error);
    return NULL;
}

bool harness_compare_results(struct harness *harness, struct client *client, const struct job *job,
                             const cJSON *baseline, const cJSON *candidate, struct error *error)
{
    const struct csr *csr = &harness->dataset.csr;
    bool rounded = job->algorithm == JOB_PAGERANK || job->algorithm == JOB_BETWEENNESS;
    uint64_t offset =
        util_mix(harness->checked++) % util_divide_up(csr->shape.vertices, PAGE_ROWS) * PAGE_ROWS;
    struct client *baseline_client = harness->baseline ? harness->baseline->client : client;
    cJSON *expected = fetch_page(baseline_client, baseline, offset, error);
    cJSON *found = expected ? fetch_page(client, candidate, offset, error) : NULL;
    bool ok =
        found &&
        ((is_same(json_get(baseline, "summary"), json_get(candidate, "summary"), "", rounded) &&
          is_same(json_get(expected, "rows"), json_get(found, "rows"), "", rounded)) ||
         error_set(error, ERROR_CORRUPT, "the two answers to %s differ",
                   job_describe(job, csr).text));
    cJSON_Delete(expected);
    cJSON_Delete(found);
    return ok &&
           session_call_discard(baseline_client, "job.delete", job_id_params(baseline), error) &&
           session_call_discard(client, "job.delete", job_id_params(candidate), error);
}

struct runner {
    struct session *session;
    struct dataset dataset; /* the harness's dataset, under another name */
    cJSON **records;
    double seconds[RESULTS_MAX_REPEATS + 1];
};

static bool run_mix(const struct workload *workload, struct runner *runner, size_t repeat,
                    struct error *error)
{
    struct timing *timings = memory_zeroed(workload->count, sizeof *timings);
    bool ok =
        (timings || error_memory(error)) &&
        driver_run(runner->session, &runner->dataset, workload, timings, runner->records, error) &&
        session_wait_idle(runner->session->client, error);
    for (size_t i = 0; ok && i < workload->count; i++) {
        runner->seconds[repeat] = fmax(runner->seconds[repeat], timings[i].done);
    }
    if (ok) {
        log_info("run %zu%s on '%s': %.3f s", repeat, repeat ? "" : " (untimed)",
                 runner->dataset.name, runner->seconds[repeat]);
    }
    memory_free(timings);
    return ok;
}

static bool run_both(struct harness *harness, const struct workload *workload,
                     struct runner runners[2], size_t repeat, struct error *error)
{
    size_t count = workload->count;
    cJSON **records = memory_zeroed(2 * count, sizeof(cJSON *));
    if (!records) {
        return error_memory(error);
    }
    runners[0].records = records;
    runners[1].records = records + count;
    bool ok = run_mix(workload, &runners[repeat % 2], repeat, error) &&
              run_mix(workload, &runners[1 - repeat % 2], repeat, error);
    for (size_t i = 0; i < count; i++) {
        ok = ok && harness_compare_results(harness, harness->session.client, &workload->jobs[i],
                                           records[i], records[count + i], error);
        cJSON_Delete(records[i]);
        cJSON_Delete(records[count + i]);
    }
    memory_free(records);
    return ok;
}

static bool check_counts(const struct runner runners[2], struct error *error)
{
    const char *baseline = runners[0].dataset.name;
    const char *candidate = runners[1].dataset.name;
    cJSON *one =
        session_call_with(runners[0].session->client, "graph.info", "graph", baseline, error);
    cJSON *other =
        one ? session_call_with(runners[1].session->client, "graph.info", "graph", candidate, error)
            : NULL;
    bool ok =
        other && ((is_same(json_get(one, "vertices"), json_get(other, "vertices"), "", false) &&
                   is_same(json_get(one, "edges"), json_get(other, "edges"), "", false)) ||
                  error_set(error, ERROR_CORRUPT, "'%s' and '%s' differ in their vertices or edges",
                            baseline, candidate));
    cJSON_Delete(one);
    cJSON_Delete(other);
    return ok;
}

bool harness_compare_mix(struct harness *harness, const char *baseline, const char *baseline_title,
                         const char *candidate, const char *candidate_title, struct error *error)
{
    const struct harness_settings *settings = &harness->settings;
    struct runner runners[2] = {
        {harness->baseline ? harness->baseline : &harness->session, .dataset = harness->dataset},
        {&harness->session, .dataset = harness->dataset}};
    snprintf(runners[0].dataset.name, sizeof runners[0].dataset.name, "%s", baseline);
    snprintf(runners[1].dataset.name, sizeof runners[1].dataset.name, "%s", candidate);
    struct workload_spec spec = {
        .mix = settings->mix, .arrival = "together", .seed = settings->seed};
    struct workload workload = {0};
    bool ok = check_counts(runners, error) &&
              workload_make(&workload, &spec, &harness->dataset.csr, error);
    for (size_t repeat = 0; ok && repeat <= settings->repeats; repeat++) {
        ok = run_both(harness, &workload, runners, repeat, error);
    }
    double base = results_median(runners[0].seconds + 1, settings->repeats);
    double seconds = results_median(runners[1].seconds + 1, settings->repeats);
    figure_table_put(&harness->figures, "jobs", "jobs in the mix", (double)workload.count,
                     FIGURE_COUNT);
    figure_table_put(&harness->figures, "usual_seconds", baseline_title, base, FIGURE_SECONDS);
    figure_table_put(&harness->figures, "seconds", candidate_title, seconds, FIGURE_SECONDS);
    figure_table_put(&harness->figures, "of_usual", "  against that", seconds / base, FIGURE_TIMES);
    workload_free(&workload);
    return ok;
}
