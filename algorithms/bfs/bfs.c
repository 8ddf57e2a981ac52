/* The parameters of breadth-first search, and the planning of its jobs. */
#include "algorithms/bfs/bfs.h"

#include "algorithms/common/search.h"

extern const struct program SIMD_NAMES(bfs_single_1), SIMD_NAMES(bfs_8), SIMD_NAMES(bfs_16),
    SIMD_NAMES(bfs_64);

const struct kernel_variants bfs_variants = {
    "bfs",
    {KERNEL_WIDTH(bfs_single, 1), KERNEL_WIDTH(bfs, 8), KERNEL_WIDTH(bfs, 16),
     KERNEL_WIDTH(bfs, 64)},
};

static const struct gs_param params[] = {
    [SEARCH_SOURCE] = {"source", "the vertex to start from", GS_PARAM_VERTEX, .required = true},
    [SEARCH_TARGET] = {"target", "stop at this vertex, and give the path to it",
                       .type = GS_PARAM_VERTEX},
    [SEARCH_MAX_DEPTH] = {"max_depth", "go at most this many hops", GS_PARAM_INTEGER,
                          .max = UINT32_MAX},
};

static struct job_spec *plan(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal)
{
    const struct argument *arguments = request->arguments;
    struct search search = {
        .source = search_argument_vertex(&arguments[SEARCH_SOURCE]),
        .target = search_argument_vertex(&arguments[SEARCH_TARGET]),
        .max_depth = arguments[SEARCH_MAX_DEPTH].given
                         ? (uint32_t)arguments[SEARCH_MAX_DEPTH].number
                         : UINT32_MAX,
        .histogram = true,
    };
    return search_create_spec(&bfs_variants, graph, &search, refusal);
}

const struct algorithm bfs_algorithm = {
    .name = "bfs",
    .help = "Breadth-first search: the fewest hops from a source to each vertex",
    .value_name = "hops",
    .least_first = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .spilling = &bfs_spilling,
    .distributed_variants = {&bfs_variants, &path_variants},
};
