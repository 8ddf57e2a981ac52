#include "bench/check.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "bench/interrupt.h"
#include "protocol/json.h"

#define PAGE_ROWS 50000
/* The tolerance that the server promises for PageRank and betweenness scores. All other values are
 * exact. */
#define SCORE_RELATIVE 1e-5
#define SCORE_ABSOLUTE 1e-12
#define MEAN_RELATIVE 1e-9
#define RANK_SUM_ABSOLUTE 1e-6

static bool compare(const cJSON *value, double expected, double slack, const char *what,
                    struct error *error)
{
    double found = cJSON_IsNumber(value) ? value->valuedouble
                   : cJSON_IsNull(value) ? INFINITY
                                         : NAN;
    return found == expected || fabs(found - expected) <= slack ||
           error_set(error, ERROR_CORRUPT, "%s is %.15g, but should be %.15g", what, found,
                     expected);
}

static bool compare_score(const cJSON *value, double expected, const char *what,
                          struct error *error)
{
    return compare(value, expected, SCORE_RELATIVE * expected + SCORE_ABSOLUTE, what, error);
}

static bool compare_field(const cJSON *summary, const char *key, double expected,
                          struct error *error)
{
    return compare(json_get(summary, key), expected, 0, key, error);
}

/* The number in the index-th pair of a list of [id, number]. */
static const cJSON *pair_value(const cJSON *summary, const char *key, int index)
{
    return cJSON_GetArrayItem(cJSON_GetArrayItem(json_get(summary, key), index), 1);
}

static bool check_bfs(const struct oracle_facts *facts, const cJSON *summary, struct error *error)
{
    bool ok = compare_field(summary, "reached", facts->count, error) &&
              compare_field(summary, "max_depth", facts->largest, error);
    /* Deeper searches have several depths in a bin. */
    for (int depth = 0; ok && facts->largest < ORACLE_DEPTHS && depth <= facts->largest; depth++) {
        ok = compare(cJSON_GetArrayItem(json_get(summary, "histogram"), depth),
                     facts->histogram[depth], 0, "a count in the histogram", error);
    }
    return ok;
}

static bool check_pagerank(const struct job *job, const struct oracle_facts *facts,
                           uint64_t vertices, const cJSON *summary, struct error *error)
{
    bool ok = compare_field(summary, "iterations", (double)job->iterations, error);
    for (int i = 0; ok && i < (int)MIN(vertices, ORACLE_TOP); i++) {
        ok = compare_score(pair_value(summary, "top", i), facts->top[i], "a top rank", error);
    }
    return ok;
}

/* Any method may have been used, so the number of iterations says nothing. */
static bool check_converged(const struct job *job, const struct oracle_facts *facts,
                            const cJSON *summary, struct error *error)
{
    double slack =
        facts->error +
        (job->algorithm == JOB_PAGERANK ? oracle_rank_error(job, job->tolerance) : job->tolerance);
    bool ok = cJSON_IsTrue(json_get(summary, "converged")) ||
              error_set(error, ERROR_CORRUPT, "it has not converged");
    for (int i = 0; ok && i < ORACLE_TOP && facts->top[i] > 0; i++) {
        /* The list may leave out vertices whose rank is 0. */
        bool listed = i < cJSON_GetArraySize(json_get(summary, "top"));
        ok = (!listed && facts->top[i] <= slack) ||
             compare(pair_value(summary, "top", i), facts->top[i], slack, "a top rank", error);
    }
    return ok;
}

static bool check_colors(const struct oracle_facts *facts, const cJSON *summary,
                         struct error *error)
{
    double colors = json_get_number(summary, "colors", 0);
    return (colors >= 1 && colors <= facts->largest + 1) ||
           error_set(error, ERROR_CORRUPT, "it has %.0f colours, but should have 1 to %.0f", colors,
                     facts->largest + 1);
}

/* The list may leave out vertices whose value is 0. */
static bool check_top(const struct oracle_facts *facts, bool exact, const cJSON *summary,
                      struct error *error)
{
    bool ok = true;
    for (int i = 0; ok && i < ORACLE_TOP && facts->top[i] > 0; i++) {
        const cJSON *value = pair_value(summary, "top", i);
        ok = exact ? compare(value, facts->top[i], 0, "a top value", error)
                   : compare_score(value, facts->top[i], "a top value", error);
    }
    return ok;
}

bool check_summary(const struct job *job, const struct oracle_facts *facts, const struct csr *csr,
                   const cJSON *summary, struct error *error)
{
    switch (job->algorithm) {
    case JOB_BFS:
        return check_bfs(facts, summary, error);
    case JOB_SSSP:
        return compare_field(summary, "reached", facts->count, error) &&
               compare_field(summary, "max_distance", facts->largest, error) &&
               compare(json_get(summary, "mean_distance"), facts->mean, MEAN_RELATIVE * facts->mean,
                       "mean_distance", error);
    case JOB_PAGERANK:
    case JOB_DELTA_PAGERANK:
        return job->tolerance > 0 ? check_converged(job, facts, summary, error)
                                  : check_pagerank(job, facts, csr->shape.vertices, summary, error);
    case JOB_COLORING:
        return check_colors(facts, summary, error);
    case JOB_TRIANGLES:
        return compare_field(summary, "triangles", facts->count, error) &&
               check_top(facts, true, summary, error);
    case JOB_BETWEENNESS:
        return check_top(facts, false, summary, error);
    case JOB_KCORE:
        return compare_field(summary, "max_core", facts->largest, error) &&
               compare_field(summary, "max_core_vertices", facts->count, error);
    default:
        return compare_field(summary, "components", facts->count, error) &&
               compare_field(summary, "singletons", facts->singletons, error) &&
               compare(pair_value(summary, "largest", 0), facts->largest, 0,
                       "the largest component's size", error);
    }
}

static bool compare_id(const cJSON *value, const char *expected, const char *what,
                       struct error *error)
{
    const char *found = cJSON_IsString(value) ? value->valuestring : "missing";
    return (cJSON_IsString(value) && strcmp(found, expected) == 0) ||
           error_set(error, ERROR_CORRUPT, "%s is %s, but should be %s", what, found, expected);
}

/* Whether the job has many right answers, so that its rows can be checked only all together. */
static bool is_checked_whole(const struct job *job)
{
    return job->tolerance > 0 || job->algorithm == JOB_COLORING;
}

/* Compares the row with values[vertex], or stores it there if the job is checked as a whole. */
static bool check_row(const cJSON *row, const struct job *job, const struct csr *csr,
                      uint64_t vertex, double *values, struct error *error)
{
    double expected = values[vertex];
    const cJSON *value = cJSON_GetArrayItem(row, 1);
    bool ok = compare_id(cJSON_GetArrayItem(row, 0), csr_name(csr, vertex), "the id", error);
    if (is_checked_whole(job)) {
        values[vertex] = cJSON_GetNumberValue(value);
        ok = ok && (isfinite(values[vertex]) ||
                    error_set(error, ERROR_CORRUPT, "the value is not a number"));
    } else if (job_has_labels(job)) {
        ok = ok && compare_id(value, csr_name(csr, (uint64_t)expected), "the label", error);
    } else if (job->algorithm == JOB_PAGERANK) {
        ok = ok && compare_score(value, expected, "the rank", error);
    } else if (job->algorithm == JOB_BETWEENNESS) {
        ok = ok && compare_score(value, expected, "the value", error);
    } else {
        ok = ok &&
             compare(value, expected, 0, job_has_source(job) ? "the distance" : "the value", error);
    }
    if (!ok) {
        error_prefix(error, "at vertex %s", csr_name(csr, vertex));
    }
    return ok;
}

static cJSON *fetch_page(struct client *client, const char *id, uint64_t offset,
                         struct error *error)
{
    cJSON *params = cJSON_CreateObject();
    if (cJSON_AddStringToObject(params, "job", id) &&
        cJSON_AddNumberToObject(params, "offset", (double)offset) &&
        cJSON_AddNumberToObject(params, "limit", PAGE_ROWS)) {
        return client_call(client, "job.result", params, error);
    }
    cJSON_Delete(params);
    error_memory(error);
    return NULL;
}

static bool check_pages(struct client *client, const char *id, const struct job *job,
                        const struct csr *csr, double *values, struct error *error)
{
    uint64_t count = 0;
    bool ok = true;
    for (bool more = true; ok && more;) {
        cJSON *page = interrupt_check(error) ? fetch_page(client, id, count, error) : NULL;
        const cJSON *rows = json_get(page, "rows");
        more = cJSON_IsNumber(json_get(page, "next")) && cJSON_GetArrayItem(rows, 0);
        ok = page != NULL;
        const cJSON *row = NULL;
        cJSON_ArrayForEach (row, rows) {
            ok = ok &&
                 (count >= csr->shape.vertices || check_row(row, job, csr, count, values, error));
            count++;
        }
        cJSON_Delete(page);
    }
    return ok &&
           (count == csr->shape.vertices ||
            error_set(error, ERROR_CORRUPT, "it has %" PRIu64 " rows, but should have %" PRIu64,
                      count, csr->shape.vertices));
}

static bool check_rank_sum(const struct csr *csr, const double *ranks, struct error *error)
{
    long double sum = 0;
    for (uint64_t vertex = 0; vertex < csr->shape.vertices; vertex++) {
        sum += ranks[vertex];
    }
    return fabsl(sum - 1) <= RANK_SUM_ABSOLUTE ||
           error_set(error, ERROR_CORRUPT, "the ranks sum to %.15Lg, but should sum to 1", sum);
}

static bool check_rank_change(const struct job *job, const struct csr *csr, const double *ranks,
                              struct error *error)
{
    double change = 0;
    return oracle_rank_change(csr, job, ranks, &change, error) &&
           (change < job->tolerance ||
            error_set(error, ERROR_CORRUPT, "one more iteration changes the ranks by %g", change));
}

static bool check_rank_error(const struct job *job, const struct oracle_facts *facts,
                             const struct dataset *dataset, const double *ranks,
                             struct error *error)
{
    uint64_t count = dataset->csr.shape.vertices;
    double *expected = memory_map(count * sizeof *expected);
    if (!expected) {
        return error_memory(error);
    }
    bool ok = oracle_values(&dataset->csr, dataset->folder, job, expected, error);
    double distance = 0;
    for (uint64_t vertex = 0; vertex < count; vertex++) {
        distance += fabs(ranks[vertex] - expected[vertex]);
    }
    memory_unmap(expected, count * sizeof *expected);
    return ok && (distance <= job->tolerance + facts->error ||
                  error_set(error, ERROR_CORRUPT, "the ranks are %g from the reference's in L1",
                            distance));
}

static bool check_coloring(const struct csr *csr, const double *colors, struct error *error)
{
    for (uint64_t from = 0; from < csr->shape.vertices; from++) {
        for (uint64_t entry = csr->offsets[from]; entry < csr->offsets[from + 1]; entry++) {
            uint32_t to = csr->targets[entry];
            if (to != from && colors[to] == colors[from]) {
                return error_set(error, ERROR_CORRUPT, "the neighbours %s and %s have one colour",
                                 csr_name(csr, from), csr_name(csr, to));
            }
        }
    }
    return true;
}

static bool check_whole(const struct job *job, const struct oracle_facts *facts,
                        const struct dataset *dataset, const double *values, struct error *error)
{
    const struct csr *csr = &dataset->csr;
    if (job->algorithm == JOB_COLORING) {
        return check_coloring(csr, values, error);
    }
    return check_rank_sum(csr, values, error) &&
           (job->algorithm == JOB_PAGERANK ? check_rank_change(job, csr, values, error)
                                           : check_rank_error(job, facts, dataset, values, error));
}

bool check_rows(struct client *client, const char *id, const struct job *job,
                const struct oracle_facts *facts, const struct dataset *dataset,
                struct error *error)
{
    const struct csr *csr = &dataset->csr;
    size_t size = csr->shape.vertices * sizeof(double);
    double *values = memory_map(size);
    if (!values) {
        return error_memory(error);
    }
    bool whole = is_checked_whole(job);
    bool ok = (whole || oracle_values(csr, dataset->folder, job, values, error)) &&
              check_pages(client, id, job, csr, values, error) &&
              (!whole || check_whole(job, facts, dataset, values, error));
    memory_unmap(values, size);
    return ok;
}
