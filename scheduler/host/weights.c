/* Reads the weights of the vertices in parameters, which algorithm_plan_request appends to a job
 * spec. They start at the next multiple of 8 bytes after the hosted_args, with a double for each of
 * its vertices. A parameter without weights has zeros there. If no parameter has weights, the spec
 * ends with the vertices. */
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
