/* What the registry knows of an algorithm, and the helpers that the core algorithms use to plan a
 * job and to end one. Any thread. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "scheduler/host/hosting.h"

/* Why a job cannot run. If an edge is the cause, the caller adds its ids to the message. */
struct refusal {
    struct error error;
    bool names_edge;
    vertex_t source;
    vertex_t target;
};

/* What a job asks of an algorithm, by parameter. It borrows its arrays. */
struct request {
    struct argument arguments[GS_MAX_PARAMS];
    /* NULL, or a weight for each of the argument's vertices, which are then distinct. Weights are
     * finite and not negative, and at least one is positive. */
    const double *weights[GS_MAX_PARAMS];
    bool spill; /* the job may keep its state on disk */
};

struct algorithm {
    const char *name;
    const char *alias; /* or NULL */
    const char *help;
    const char *value_name; /* the heading of its column */
    bool least_first;       /* the order of `top` */
    const struct gs_param *params;
    size_t param_count;
    /* The table sets this for each GS_PARAM_WEIGHTED_VERTICES, and makes that a GS_PARAM_VERTICES.
     */
    bool takes_weights[GS_MAX_PARAMS];
    /* Of a core algorithm. It gets arguments that are in range, with defaults filled in. Vertices
     * and their weights are as gs_param_vertices and gs_param_weights give them. If there are
     * weights, they are appended to its recipe, from the next multiple of 8 bytes. */
    struct job_spec *(*plan)(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal);
    /* All that its plans use, if they can run across ranks. */
    const struct kernel_variants *distributed_variants[3];
    /* Optional: the same with its state on disk. It gets the same arguments. */
    const struct gs_algorithm *spilling;
    struct hosting hosting; /* of that, or of any other algorithm */
};

/* As job_spec_create, but says why it failed. */
struct job_spec *algorithm_create_spec(const struct kernel_variants *variants, size_t size,
                                       struct refusal *refusal);
/* Refuses negative weights, naming such an edge, and weights above `limit`. */
bool algorithm_check_weights(const struct graph_facts *graph, const char *name, double limit,
                             struct refusal *refusal);

/* Ends a lane without an answer unless `ok`: memory ran out. */
static inline void algorithm_keep_result_if(struct lane *lane, bool ok)
{
    if (!ok) {
        memory_result_release(lane->answer);
        lane->answer = NULL;
    }
}
