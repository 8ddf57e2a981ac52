/* The weights of parameters' vertices, which algorithm_plan_request appends to a recipe. From the
 * next multiple of 8 bytes after the order, there is a double for each of the order's vertices. A
 * parameter without weights has zeros there, and a recipe without any ends at its vertices. */
#include "scheduler/host/host.h"

const double *gs_param_weights(const struct gs_job *job, size_t index)
{
    const struct hosted_args *args = host_of(job)->args;
    const struct job_spec *spec = CONTAINER_OF(args, struct job_spec, arguments);
    size_t size = sizeof *args;
    for (size_t i = 0; i < GS_MAX_PARAMS; i++) {
        size += args->params[i].count * sizeof(vertex_t);
    }
    if (spec->size == size || index >= GS_MAX_PARAMS || args->params[index].count == 0) {
        return NULL;
    }
    const double *all = (const double *)(spec->arguments + util_round_up(size, sizeof(double)));
    const double *weights = all + args->params[index].first;
    return *weights > 0 ? weights : NULL;
}
