#include "algorithms/common/interface.h"

struct job_spec *algorithm_create_spec(const struct kernel_variants *variants, size_t size,
                                       struct refusal *refusal)
{
    struct job_spec *spec = job_spec_create(variants, size);
    if (!spec) {
        error_memory(&refusal->error);
    }
    return spec;
}

bool algorithm_check_weights(const struct graph_facts *graph, const char *name, double limit,
                             struct refusal *refusal)
{
    if (graph->min_weight < 0) {
        refusal->names_edge = true;
        refusal->source = graph->lightest_source;
        refusal->target = graph->lightest_target;
        return error_set(&refusal->error, ERROR_INVALID,
                         "%s cannot use negative weights; change them, or read the file with "
                         "--weight-column none. "
                         "The least is %.15g",
                         name, graph->min_weight);
    }
    return graph->max_weight <= limit ||
           error_set(&refusal->error, ERROR_INVALID,
                     "%s would overflow on a weight of %g; scale the weights to at most %g", name,
                     graph->max_weight, limit);
}
