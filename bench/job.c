#include "bench/job.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "base/option.h"
#include "base/util.h"
#include "bench/generate.h"
#include "protocol/json.h"

#define DEFAULT_ITERATIONS 10
#define DEFAULT_SOURCES 16
#define DEFAULT_TOLERANCE 1e-6

static const struct {
    const char *name;
    const char *alias;
    const char *title;
    const char *parameters;
} algorithms[JOB_ALGORITHMS] = {
    [JOB_BFS] = {"bfs", "bfs", "BFS", "source=ID and max_depth=N"},
    [JOB_SSSP] = {"sssp", "sssp", "SSSP", "source=ID"},
    [JOB_PAGERANK] = {"pagerank", "pr", "PageRank",
                      "iterations=N or tolerance=T, damping=D from 0 to 1, and sources=N"},
    [JOB_WCC] = {"wcc", "cc", "WCC", "no parameters"},
    [JOB_TRIANGLES] = {"triangles", "tc", "triangles", "no parameters"},
    [JOB_BETWEENNESS] = {"betweenness", "bc", "betweenness", "sources=N, from 1 to 1024"},
    [JOB_KCORE] = {"kcore", "kcore", "k-core", "no parameters"},
    [JOB_SCC] = {"scc", "scc", "SCC", "no parameters"},
    [JOB_DELTA_PAGERANK] = {"delta_pagerank", "delta_pagerank", "delta PageRank",
                            "tolerance=T, damping=D from 0 to 1, and sources=N"},
    [JOB_COLORING] = {"coloring", "coloring", "colouring", "no parameters"},
};

const char *job_algorithm_name(enum job_algorithm algorithm)
{
    return algorithms[algorithm].name;
}

const char *job_algorithm_title(enum job_algorithm algorithm)
{
    return algorithms[algorithm].title;
}

struct job job_make(enum job_algorithm algorithm)
{
    return (struct job){.algorithm = algorithm,
                        .source = JOB_ANY_SOURCE,
                        .sources = algorithm == JOB_BETWEENNESS ? DEFAULT_SOURCES : 0,
                        .max_depth = JOB_NO_LIMIT,
                        .iterations = DEFAULT_ITERATIONS,
                        .tolerance = algorithm == JOB_DELTA_PAGERANK ? DEFAULT_TOLERANCE : 0,
                        .damping = JOB_ANY_DAMPING};
}

bool job_parse_algorithm(const char *word, struct job *job, struct error *error)
{
    for (enum job_algorithm i = 0; i < JOB_ALGORITHMS; i++) {
        if (!strcasecmp(word, algorithms[i].name) || !strcasecmp(word, algorithms[i].alias)) {
            *job = job_make(i);
            return true;
        }
    }
    return error_set(error, ERROR_INVALID,
                     "unknown algorithm '%s'; use bfs, sssp, pagerank, wcc, triangles, "
                     "betweenness, kcore, scc, delta_pagerank or coloring",
                     word);
}

static const char *value_after(const char *word, const char *prefix)
{
    return strncmp(word, prefix, strlen(prefix)) == 0 ? word + strlen(prefix) : NULL;
}

bool job_parse_parameter(struct job *job, const char *word, const struct csr *csr,
                         struct error *error)
{
    const char *source = value_after(word, "source=");
    if (source && job_has_source(job)) {
        return !csr || csr_find(csr, source, &job->source) ||
               error_set(error, ERROR_NOT_FOUND, "the graph has no vertex '%s'", source);
    }
    const char *depth = value_after(word, "max_depth=");
    const char *iterations = value_after(word, "iterations=");
    const char *damping = value_after(word, "damping=");
    const char *sources = value_after(word, "sources=");
    const char *tolerance = value_after(word, "tolerance=");
    bool ok = false;
    if (job->algorithm == JOB_BFS && depth) {
        ok = option_read_count(depth, &job->max_depth);
    } else if (job->algorithm == JOB_PAGERANK && iterations) {
        ok = option_read_count(iterations, &job->iterations);
        job->tolerance = 0;
    } else if (job_has_ranks(job) && tolerance) {
        ok = option_read_real(tolerance, &job->tolerance) && job->tolerance > 0;
    } else if (job_has_ranks(job) && damping) {
        ok = option_read_real(damping, &job->damping) && job->damping <= 1;
    } else if ((job->algorithm == JOB_BETWEENNESS || job_has_ranks(job)) && sources) {
        ok = option_read_count(sources, &job->sources) && job->sources >= 1 &&
             job->sources <= JOB_MOST_SOURCES;
    }
    return ok ||
           error_set(error, ERROR_INVALID, "%s takes %s, not '%s'", algorithms[job->algorithm].name,
                     algorithms[job->algorithm].parameters, word);
}

bool job_has_source(const struct job *job)
{
    return job->algorithm == JOB_BFS || job->algorithm == JOB_SSSP;
}

bool job_has_labels(const struct job *job)
{
    return job->algorithm == JOB_WCC || job->algorithm == JOB_SCC;
}

bool job_has_ranks(const struct job *job)
{
    return job->algorithm == JOB_PAGERANK || job->algorithm == JOB_DELTA_PAGERANK;
}

size_t job_draw_sources(const struct job *job, const struct csr *csr,
                        uint32_t sources[JOB_MOST_SOURCES])
{
    size_t count = MIN(job->sources, csr->shape.starts);
    for (size_t i = 0; i < count; i++) {
        sources[i] = csr->starts[generate_shuffle(i, csr->shape.starts, job->source)];
    }
    return count;
}

bool job_equal(const struct job *one, const struct job *other)
{
    return one->algorithm == other->algorithm && one->source == other->source &&
           one->max_depth == other->max_depth && one->iterations == other->iterations &&
           one->damping == other->damping && one->sources == other->sources &&
           one->tolerance == other->tolerance;
}

static struct job_text describe_ranks(const struct job *job, const struct csr *csr)
{
    char stop[40];
    if (job->tolerance > 0) {
        snprintf(stop, sizeof stop, "tolerance=%g", job->tolerance);
    } else {
        snprintf(stop, sizeof stop, "iterations=%" PRIu64, job->iterations);
    }
    char restart[64] = "";
    uint32_t sources[JOB_MOST_SOURCES];
    size_t count = job_draw_sources(job, csr, sources);
    if (count == 1) {
        snprintf(restart, sizeof restart, " source=%s", csr_name(csr, sources[0]));
    } else if (count > 1) {
        snprintf(restart, sizeof restart, " sources=%zu", count);
    }
    struct job_text out;
    snprintf(out.text, sizeof out.text, "%s damping=%.15g %s%s", algorithms[job->algorithm].name,
             job->damping, stop, restart);
    return out;
}

struct job_text job_describe(const struct job *job, const struct csr *csr)
{
    struct job_text out;
    const char *name = algorithms[job->algorithm].name;
    if (job_has_ranks(job)) {
        out = describe_ranks(job, csr);
    } else if (job->algorithm == JOB_BETWEENNESS) {
        snprintf(out.text, sizeof out.text, "%s sources=%" PRIu64, name, job->sources);
    } else if (!job_has_source(job)) {
        snprintf(out.text, sizeof out.text, "%s", name);
    } else if (job->max_depth == JOB_NO_LIMIT) {
        snprintf(out.text, sizeof out.text, "%s source=%s", name, csr_name(csr, job->source));
    } else {
        snprintf(out.text, sizeof out.text, "%s source=%s max_depth=%" PRIu64, name,
                 csr_name(csr, job->source), job->max_depth);
    }
    return out;
}

static bool add_sources(cJSON *params, const struct job *job, const struct csr *csr)
{
    uint32_t sources[JOB_MOST_SOURCES];
    size_t count = job_draw_sources(job, csr, sources);
    cJSON *list = cJSON_AddArrayToObject(params, "source");
    bool ok = list != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        ok = cJSON_AddItemToArray(list, cJSON_CreateString(csr_name(csr, sources[i])));
    }
    return ok;
}

static bool add_parameters(cJSON *params, const struct job *job, const struct csr *csr)
{
    if (job->sources && !add_sources(params, job, csr)) {
        return false;
    }
    if (job_has_ranks(job)) {
        return cJSON_AddNumberToObject(params, "damping", job->damping) &&
               (job->tolerance > 0
                    ? cJSON_AddNumberToObject(params, "tolerance", job->tolerance)
                    : cJSON_AddNumberToObject(params, "iterations", (double)job->iterations));
    }
    return (!job_has_source(job) ||
            cJSON_AddStringToObject(params, "source", csr_name(csr, job->source))) &&
           (job->max_depth == JOB_NO_LIMIT ||
            cJSON_AddNumberToObject(params, "max_depth", (double)job->max_depth));
}

cJSON *job_request(const struct job *job, const struct csr *csr, const char *graph)
{
    cJSON *request = cJSON_CreateObject();
    cJSON *params = cJSON_AddObjectToObject(request, "params");
    if (!params || !add_parameters(params, job, csr) ||
        !cJSON_AddStringToObject(request, "graph", graph) ||
        (job->spill && !cJSON_AddTrueToObject(request, "spill")) ||
        !cJSON_AddStringToObject(request, "algorithm", algorithms[job->algorithm].name)) {
        cJSON_Delete(request);
        return NULL;
    }
    return request;
}

cJSON *job_id_params(const cJSON *record)
{
    cJSON *params = cJSON_CreateObject();
    if (!cJSON_AddStringToObject(params, "job", json_get_string(record, "job", ""))) {
        cJSON_Delete(params);
        return NULL;
    }
    return params;
}
