#include "bench/reference/oracle.h"

#include <inttypes.h>
#include <math.h>

#include "base/cpu.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/util.h"
#include "bench/cache_file.h"
#include "bench/interrupt.h"
#include "bench/reference/textbook.h"
#include "bench/reference/textbook_library.h"

/* The reference's ranks get this much closer to the exact ones than a job's tolerance asks, unless
 * that takes too many iterations, as at a damping near 1. */
#define CLOSER 16
#define MOST_ITERATIONS 1000

static bool find_path(char path[PATH_MAX], const char *folder, const struct job *job,
                      const char *suffix, struct error *error)
{
    return file_path(path, error,
                     "%s/%s_%" PRIx32 "_%" PRIu64 "_%" PRIx64 "_%" PRIu64 "_%.17g_%.17g.%s", folder,
                     job_algorithm_name(job->algorithm), job->source + 1, job->sources,
                     job->max_depth + 1, job->iterations, job->tolerance, job->damping, suffix);
}

static bool compute_ranks(const struct csr *csr, const struct job *job, double *ranks)
{
    uint32_t sources[JOB_MOST_SOURCES];
    struct textbook_walk walk = {job->damping, sources, job_draw_sources(job, csr, sources)};
    /* The tolerance of delta_pagerank bounds the error, and that of pagerank the change. */
    double change = job->tolerance * (job->algorithm == JOB_PAGERANK ? 1 : 1 - job->damping);
    return textbook_pagerank(csr, &walk, job->tolerance > 0 ? MOST_ITERATIONS : job->iterations,
                             change / CLOSER, ranks);
}

bool oracle_rank_change(const struct csr *csr, const struct job *job, const double *ranks,
                        double *change, struct error *error)
{
    uint32_t sources[JOB_MOST_SOURCES];
    struct textbook_walk walk = {job->damping, sources, job_draw_sources(job, csr, sources)};
    return textbook_pagerank_change(csr, &walk, ranks, change) || error_memory(error);
}

/* An iteration multiplies the distance to the exact ranks by at most the damping. */
double oracle_rank_error(const struct job *job, double change)
{
    return job->damping < 1 ? change / (1 - job->damping) : INFINITY;
}

static bool compute(const struct csr *csr, const struct job *job, double *values)
{
    uint32_t sources[JOB_MOST_SOURCES];
    switch (job->algorithm) {
    case JOB_BFS:
        return textbook_bfs(csr, job->source, job->max_depth, values);
    case JOB_SSSP:
        return textbook_sssp(csr, job->source, values);
    case JOB_PAGERANK:
    case JOB_DELTA_PAGERANK:
        return compute_ranks(csr, job, values);
    case JOB_COLORING:
        csr_total_degrees(csr, values);
        return true;
    case JOB_TRIANGLES:
        return textbook_library_triangles(csr, values);
    case JOB_BETWEENNESS:
        return textbook_library_betweenness(csr, sources, job_draw_sources(job, csr, sources),
                                            values);
    case JOB_KCORE:
        return textbook_library_cores(csr, values);
    case JOB_SCC:
        return textbook_library_scc(csr, values);
    default:
        textbook_wcc(csr, values);
        return true;
    }
}

static void summarize_search(const double *values, uint64_t count, struct oracle_facts *facts)
{
    long double sum = 0;
    for (uint64_t i = 0; i < count; i++) {
        if (isfinite(values[i])) {
            facts->count++;
            facts->largest = fmax(facts->largest, values[i]);
            sum += values[i];
        }
        if (values[i] < ORACLE_DEPTHS) {
            facts->histogram[(size_t)values[i]]++;
        }
    }
    facts->mean = (double)(sum / facts->count);
}

static void summarize_top(const double *values, uint64_t count, struct oracle_facts *facts)
{
    for (uint64_t i = 0; i < count; i++) {
        size_t place = ORACLE_TOP;
        for (; place > 0 && values[i] > facts->top[place - 1]; place--) {
            if (place < ORACLE_TOP) {
                facts->top[place] = facts->top[place - 1];
            }
        }
        if (place < ORACLE_TOP) {
            facts->top[place] = values[i];
        }
    }
}

/* A label is its component's first vertex, so that vertex's value can be reused in place to count
 * the component's size. */
static void summarize_components(double *values, uint64_t count, struct oracle_facts *facts)
{
    for (uint64_t i = 0; i < count; i++) {
        uint64_t label = (uint64_t)values[i];
        values[i] = 0;
        values[label]++;
    }
    for (uint64_t i = 0; i < count; i++) {
        facts->count += values[i] > 0;
        facts->singletons += values[i] == 1;
        facts->largest = fmax(facts->largest, values[i]);
    }
}

static void summarize_values(const struct job *job, double *values, uint64_t count,
                             struct oracle_facts *facts)
{
    if (job_has_source(job)) {
        summarize_search(values, count, facts);
        return;
    }
    if (job_has_labels(job)) {
        summarize_components(values, count, facts);
        return;
    }
    summarize_top(values, count, facts);
    facts->largest = facts->top[0];
    for (uint64_t i = 0; i < count; i++) {
        facts->count += job->algorithm == JOB_TRIANGLES ? values[i] : values[i] == facts->largest;
    }
    facts->count /= job->algorithm == JOB_TRIANGLES ? 3 : 1;
}

static bool compute_facts(const struct csr *csr, const char *folder, const struct job *job,
                          struct error *error)
{
    uint64_t count = csr->shape.vertices;
    struct oracle_facts facts = {0};
    double *values = memory_map(count * sizeof *values);
    bool ok = values || error_memory(error);
    /* The library's algorithms are slow to compute and their jobs are few, so their values are
     * cached at once. */
    if (ok && job->algorithm > JOB_WCC) {
        ok = oracle_values(csr, folder, job, values, error);
    } else if (ok) {
        ok = compute(csr, job, values) || error_memory(error);
    }
    if (ok && job->tolerance > 0) {
        double change = 0;
        ok = oracle_rank_change(csr, job, values, &change, error);
        facts.error = oracle_rank_error(job, change);
    }
    if (ok) {
        summarize_values(job, values, count, &facts);
    }
    memory_unmap(values, count * sizeof *values);
    char path[PATH_MAX];
    return ok && find_path(path, folder, job, "facts", error) &&
           cache_file_save(path, &facts, sizeof facts, error);
}

/* Returns how many jobs have no cached facts yet. Their facts get a count of NAN. */
static size_t load_facts(const char *folder, const struct workload *workload,
                         struct oracle_facts *facts)
{
    size_t missing = 0;
    for (size_t i = 0; i < workload->count; i++) {
        char path[PATH_MAX];
        struct error ignored;
        if (!find_path(path, folder, &workload->jobs[i], "facts", &ignored) ||
            !cache_file_load(path, &facts[i], sizeof facts[i])) {
            facts[i].count = NAN;
            missing++;
        }
    }
    return missing;
}

bool oracle_facts(const struct csr *csr, const char *folder, const struct workload *workload,
                  struct oracle_facts *facts, struct error *error)
{
    size_t missing = load_facts(folder, workload, facts);
    if (missing == 0) {
        return true;
    }
    log_info("working out the reference answers of %zu jobs", missing);
    _Atomic bool ok = true;
#pragma omp parallel for schedule(dynamic) num_threads(cpu_count()) if (missing > 1)
    for (size_t i = 0; i < workload->count; i++) {
        struct error cause;
        if (ok && isnan(facts[i].count) && !workload_repeats(workload, i) &&
            !(interrupt_check(&cause) && compute_facts(csr, folder, &workload->jobs[i], &cause))) {
#pragma omp critical
            *error = cause;
            ok = false;
        }
    }
    return ok && (load_facts(folder, workload, facts) == 0 ||
                  error_set(error, ERROR_IO, "cannot read the answers back from %s", folder));
}

bool oracle_values(const struct csr *csr, const char *folder, const struct job *job, double *values,
                   struct error *error)
{
    size_t size = csr->shape.vertices * sizeof *values;
    char path[PATH_MAX];
    if (!find_path(path, folder, job, "values", error)) {
        return false;
    }
    if (cache_file_load(path, values, size)) {
        return true;
    }
    /* A BFS is quick, and workloads have hundreds, so its values are not cached. */
    return (compute(csr, job, values) || error_memory(error)) &&
           (job->algorithm == JOB_BFS || cache_file_save(path, values, size, error));
}
