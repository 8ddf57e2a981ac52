/* The planning of jobs for weakly connected components. */
#include "algorithms/wcc/wcc.h"

#include "algorithms/common/variants.h"

extern const struct program SIMD_NAMES(wcc_1);

static const struct kernel_variants variants = {"wcc", {KERNEL_WIDTH(wcc, 1)}};

static struct job_spec *plan(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal)
{
    (void)graph;
    (void)request;
    return algorithm_create_spec(&variants, 0, refusal);
}

const struct algorithm wcc_algorithm = {
    .name = "wcc",
    .alias = "cc",
    .help = "Weakly connected components: the least id that each vertex is joined to",
    .value_name = "component",
    .plan = plan,
    .spilling = &wcc_spilling,
    .distributed_variants = {&variants},
};
