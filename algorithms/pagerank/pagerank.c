/* The parameters of PageRank, and the planning of its jobs. */
#include "algorithms/pagerank/pagerank.h"

#include <math.h>
#include <string.h>

/* An iteration in floats has a relative error of at most 1.2e-7 in each score. Errors carry over
 * for about 1 / (1 - damping) iterations, and the errors of this many stay within the promised
 * 1e-5. */
#define FLOAT_HORIZON 64.0
/* With a damping of 1 the scores may oscillate for ever. */
#define UNDAMPED_ITERATIONS 100000.0
#define MAX_WEIGHT 1e250

extern const struct program KERNEL_BUILDS(pagerank_f32), KERNEL_BUILDS(pagerank_f64);

static const char name[] = "pagerank";
static const struct kernel_variants float_variants = {name, KERNEL_WIDTHS(pagerank_f32)};
static const struct kernel_variants double_variants = {name, KERNEL_WIDTHS(pagerank_f64)};
static const struct kernel_variants weighted_variants = {name, KERNEL_WIDTHS(pagerank_f64)};

static const struct gs_param params[] = {
    [PAGERANK_DAMPING] = {"damping", "the chance of following an edge", GS_PARAM_REAL,
                          .has_default = true, .default_value = 0.85, .max = 1},
    [PAGERANK_ITERATIONS] = {"iterations", "run exactly this many, instead of to a tolerance",
                             GS_PARAM_INTEGER, .max = 1e15},
    [PAGERANK_TOLERANCE] = {"tolerance", "stop at this L1 change", GS_PARAM_REAL,
                            .has_default = true, .default_value = 1e-6, .min = 1e-15, .max = 1},
    [PAGERANK_SOURCE] = {"source",
                         "personalise: restart only at these vertices, which may have weights",
                         .type = GS_PARAM_WEIGHTED_VERTICES},
    [PAGERANK_WEIGHTED] = {"weighted", "follow edges in proportion to their weights", GS_PARAM_FLAG,
                           .has_default = true},
};

/* The L1 change is at most 2 at first, and each iteration multiplies that bound by the damping.
 * Once the bound is below the tolerance, only rounding can keep the change above it. */
uint64_t pagerank_iteration_bound(double damping, double tolerance)
{
    double bound = damping < 1 ? log(tolerance / 2) / log(damping) + 10 : UNDAMPED_ITERATIONS;
    return (uint64_t)fmin(bound, params[PAGERANK_ITERATIONS].max);
}

/* A job with a tolerance runs in doubles, because rounding to floats could make it stop at a
 * different iteration. */
static const struct kernel_variants *choose_variants(const struct pagerank *job)
{
    bool floats_suffice =
        ((double)job->iterations <= FLOAT_HORIZON || job->damping <= 1 - 1 / FLOAT_HORIZON) &&
        job->tolerance == 0;
    return job->weighted ? &weighted_variants : floats_suffice ? &float_variants : &double_variants;
}

static struct job_spec *plan(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal)
{
    const struct argument *arguments = request->arguments;
    bool counted = arguments[PAGERANK_ITERATIONS].given;
    if (counted && arguments[PAGERANK_TOLERANCE].given) {
        error_set(&refusal->error, ERROR_INVALID, "give 'iterations' or 'tolerance', not both");
        return NULL;
    }
    struct pagerank job = {
        .damping = arguments[PAGERANK_DAMPING].number,
        .tolerance = counted ? 0 : arguments[PAGERANK_TOLERANCE].number,
        .weighted = arguments[PAGERANK_WEIGHTED].number != 0 && graph->weight_type != WEIGHT_NONE,
        .has_source_weights = request->weights[PAGERANK_SOURCE] != NULL,
        .source_count = (uint32_t)arguments[PAGERANK_SOURCE].vertex_count,
    };
    job.iterations = counted ? (uint64_t)arguments[PAGERANK_ITERATIONS].number
                             : pagerank_iteration_bound(job.damping, job.tolerance);
    if (job.weighted && !algorithm_check_weights(graph, "weighted pagerank", MAX_WEIGHT, refusal)) {
        return NULL;
    }
    size_t source_bytes = job.source_count * sizeof(vertex_t);
    struct job_spec *spec =
        algorithm_create_spec(choose_variants(&job), sizeof job + source_bytes, refusal);
    if (spec) {
        memcpy(spec->arguments, &job, sizeof job);
        if (source_bytes > 0) {
            memcpy(spec->arguments + sizeof job, arguments[PAGERANK_SOURCE].vertices, source_bytes);
        }
    }
    return spec;
}

const struct algorithm pagerank_algorithm = {
    .name = name,
    .alias = "pr",
    .help = "PageRank: how much of its time a random walk spends at each vertex",
    .value_name = "rank",
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .spilling = &pagerank_spilling,
    .distributed_variants = {&float_variants, &double_variants, &weighted_variants},
};
