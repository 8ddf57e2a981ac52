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

/* A job's arguments, indexed by parameter. The request borrows its arrays. */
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
    const char *value_name; /* the heading of the result's column */
    bool least_first;       /* the top rows are those with the least values */
    const struct gs_param *params;
    size_t param_count;
    /* The registry sets this for each GS_PARAM_WEIGHTED_VERTICES, whose type it then changes to
     * GS_PARAM_VERTICES. */
    bool takes_weights[GS_MAX_PARAMS];
    /* Makes the job spec of a core algorithm, and is NULL for all others. The arguments are in
     * range, with defaults filled in. Vertices and their weights are as gs_param_vertices and
     * gs_param_weights give them. The caller appends any weights to the spec's arguments, at the
     * next multiple of 8 bytes. */
    struct job_spec *(*plan)(const struct graph_facts *graph, const struct request *request,
                             struct refusal *refusal);
    /* The kernel variants that `plan` uses, if the algorithm can run across ranks. */
    const struct kernel_variants *distributed_variants[3];
    /* Optional: the form of a core algorithm that keeps its state on disk. It gets the same
     * arguments. */
    const struct gs_algorithm *spilling;
    /* Runs `spilling`, or the algorithm itself if it is not a core one. */
    struct hosting hosting;
};

/* As job_spec_create, but says why it failed. */
struct job_spec *algorithm_create_spec(const struct kernel_variants *variants, size_t size,
                                       struct refusal *refusal);
/* Refuses negative weights, naming such an edge, and weights above `limit`. */
bool algorithm_check_weights(const struct graph_facts *graph, const char *name, double limit,
                             struct refusal *refusal);

/* Drops the lane's result unless `ok`, which tells the engine that memory ran out. */
static inline void algorithm_keep_result_if(struct lane *lane, bool ok)
{
    if (!ok) {
        memory_result_release(lane->result);
        lane->result = NULL;
    }
}
