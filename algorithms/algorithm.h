/* The table of algorithms and their parameters. It is constant once plug-ins are loaded, so any
 * thread may use it. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "base/text.h"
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
    const struct kernel_variants *variants_by_kind[3];
    /* Optional: the same with its state on disk. It gets the same arguments. */
    const struct gs_algorithm *spilling;
    struct hosting hosting; /* of that, or of any other algorithm */
};

/* Checks a plug-in's algorithm, which must stay in place, and adds it. */
bool algorithm_add(const struct gs_algorithm *added, struct error *error);
/* NULL past the last one. */
const struct algorithm *algorithm_at(size_t index);
/* Numbers all algorithms' `families`; NULL past the last one. */
const struct kernel_variants *algorithm_family_at(size_t index);
/* By name or alias, ignoring case; NULL if there is none. */
const struct algorithm *algorithm_find(const char *name);

/* Checks that required arguments are given and numbers in range, and makes the recipe for
 * engine_submit, which the caller owns. It appends a sentence to `warnings`, with a NUL after it,
 * for each thing that has no effect. The caller checks `warnings->failed`. */
struct job_spec *algorithm_plan_request(const struct algorithm *algorithm,
                                        const struct graph_facts *graph,
                                        const struct request *request, struct text *warnings,
                                        struct refusal *refusal);
/* The same without warnings, for a request that has only an argument for each parameter. */
struct job_spec *algorithm_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                                const struct argument *arguments, struct refusal *refusal);
