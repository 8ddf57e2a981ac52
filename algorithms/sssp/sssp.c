/* The parameters of single-source shortest paths, and the planning of its jobs. */
#include "algorithms/sssp/sssp.h"

#include <float.h>

#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search.h"

extern const struct program KERNEL_BUILDS(sssp_u32), KERNEL_BUILDS(sssp_f64);

static const char name[] = "sssp";
static const struct kernel_variants integer_variants = {name, KERNEL_WIDTHS(sssp_u32)};
static const struct kernel_variants real_variants = {name, KERNEL_WIDTHS(sssp_f64)};

static const struct gs_param params[] = {
    [SEARCH_SOURCE] = {"source", "the vertex to start from", GS_PARAM_VERTEX, .required = true},
    [SEARCH_TARGET] = {"target", "stop at this vertex, and give the path to it",
                       .type = GS_PARAM_VERTEX},
};

static const struct kernel_variants *choose_variants(const struct graph_facts *graph)
{
    if (graph->weight_type == WEIGHT_NONE) {
        return &bfs_variants;
    }
    /* This bounds every path's length, with room for the one weight that the kernel may add to its
     * `unreached` value. */
    double longest = graph->max_weight * (double)(graph->vertices + 1);
    return graph->weight_type <= WEIGHT_U32 && longest < UINT32_MAX ? &integer_variants
                                                                    : &real_variants;
}

static struct job_spec *plan(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal)
{
    const struct argument *arguments = request->arguments;
    /* The mean distance sums up to n distances, of up to n weights each. */
    double vertices = (double)graph->vertices;
    if (!algorithm_check_weights(graph, name, DBL_MAX / vertices / vertices, refusal)) {
        return NULL;
    }
    struct search search = {
        .source = search_argument_vertex(&arguments[SEARCH_SOURCE]),
        .target = search_argument_vertex(&arguments[SEARCH_TARGET]),
        .max_depth = UINT32_MAX,
        .weighted = graph->weight_type != WEIGHT_NONE,
    };
    return search_create_spec(choose_variants(graph), graph, &search, refusal);
}

const struct algorithm sssp_algorithm = {
    .name = name,
    .help = "Shortest paths: the least total weight from a source to each vertex",
    .value_name = "distance",
    .least_first = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .spilling = &sssp_spilling,
    .distributed_variants = {&integer_variants, &real_variants},
};
