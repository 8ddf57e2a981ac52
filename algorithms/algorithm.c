/* Checks a request against its algorithm's parameters, and turns it into a job spec. */
#include "algorithms/algorithm.h"

#include <math.h>
#include <string.h>

#include "algorithms/vertex_list.h"
#include "algorithms/warnings.h"
#include "base/memory.h"

static bool check_vertices(const struct graph_facts *graph, const struct gs_param *param,
                           const struct argument *argument, struct error *error)
{
    if (argument->vertex_count == 0 ||
        (param->type == GS_PARAM_VERTEX && argument->vertex_count > 1)) {
        return error_set(error, ERROR_INVALID, "'%s' takes %s", param->name,
                         param->type == GS_PARAM_VERTEX ? "one vertex" : "at least one vertex");
    }
    for (size_t i = 0; i < argument->vertex_count; i++) {
        if (argument->vertices[i] >= graph->vertices) {
            return error_set(error, ERROR_NOT_FOUND, "'%s' is not in the graph", param->name);
        }
    }
    return true;
}

static bool check_argument(const struct algorithm *algorithm, const struct graph_facts *graph,
                           const struct gs_param *param, struct argument *argument,
                           struct error *error)
{
    if (!argument->given) {
        argument->number = param->default_value;
        return !param->required || error_set(error, ERROR_INVALID, "%s needs the parameter '%s'",
                                             algorithm->name, param->name);
    }
    if (param->type == GS_PARAM_VERTEX || param->type == GS_PARAM_VERTICES) {
        return check_vertices(graph, param, argument, error);
    }
    /* Adding zero turns -0 into 0, so that equal jobs have equal job specs. */
    double number = argument->number += 0.0;
    bool whole = param->type == GS_PARAM_INTEGER;
    return param->type == GS_PARAM_FLAG ||
           (number >= param->min && number <= param->max && (!whole || number == floor(number))) ||
           error_set(error, ERROR_INVALID, "'%s' must be a %s from %.16g to %.16g", param->name,
                     whole ? "whole number" : "number", param->min, param->max);
}

static bool check_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                       const struct gs_plan *plan, struct refusal *refusal)
{
    if (graph->compact && !plan->any_layout) {
        return error_set(&refusal->error, ERROR_INVALID,
                         "%s cannot run on a graph of the compact layout; import the graph again "
                         "without --layout compact",
                         algorithm->name);
    }
    return (!plan->needs_weights_from_zero ||
            algorithm_check_weights(graph, algorithm->name, INFINITY, refusal)) &&
           (!plan->refusal || error_set(&refusal->error, ERROR_INVALID, "%s", plan->refusal));
}

/* Appends the request's vertex weights to the job spec. There they reach the other ranks, and tell
 * apart jobs and checkpoints that differ only in weights. Takes ownership of `spec`, which may be
 * NULL. */
static struct job_spec *append_weights(struct job_spec *spec, const struct request *request,
                                       struct refusal *refusal)
{
    size_t vertices = 0;
    bool any = false;
    for (size_t i = 0; i < GS_MAX_PARAMS; i++) {
        vertices += request->arguments[i].vertex_count;
        any |= request->weights[i] != NULL;
    }
    if (!spec || !any) {
        return spec;
    }
    size_t offset = util_round_up(spec->size, sizeof(double));
    size_t size = offset + vertices * sizeof(double);
    struct job_spec *longer = memory_resize(spec, sizeof *spec + size);
    if (!longer) {
        memory_free(spec);
        error_memory(&refusal->error);
        return NULL;
    }
    memset(longer->arguments + longer->size, 0, size - longer->size);
    longer->size = size;
    for (size_t i = 0; i < GS_MAX_PARAMS; i++) {
        size_t bytes = request->arguments[i].vertex_count * sizeof(double);
        if (request->weights[i]) {
            memcpy(longer->arguments + offset, request->weights[i], bytes);
        }
        offset += bytes;
    }
    return longer;
}

/* Plans a job of an algorithm that is written to the public header. */
static struct job_spec *plan_hosted(const struct algorithm *algorithm,
                                    const struct graph_facts *graph, const struct request *request,
                                    struct text *warnings, struct refusal *refusal)
{
    struct gs_plan plan;
    struct job_spec *spec =
        hosting_plan(&algorithm->hosting, graph, request->arguments, &plan, &refusal->error);
    if (spec && !check_plan(algorithm, graph, &plan, refusal)) {
        memory_free(spec);
        return NULL;
    }
    if (spec) {
        warnings_add_from_plan(&plan, warnings);
    }
    return append_weights(spec, request, refusal);
}

static struct job_spec *plan_checked(const struct algorithm *algorithm,
                                     const struct graph_facts *graph, const struct request *request,
                                     struct text *warnings, struct refusal *refusal)
{
    if (graph->ranks > 1 && !*algorithm->distributed_variants) {
        error_set(&refusal->error, ERROR_INVALID,
                  "%s cannot run on a graph that is spread over ranks, as bfs, sssp, pagerank and "
                  "wcc can; import the graph with --whole, which keeps it on rank 0",
                  algorithm->name);
        return NULL;
    }
    if (!algorithm->plan) {
        return plan_hosted(algorithm, graph, request, warnings, refusal);
    }
    struct job_spec *spec =
        append_weights(algorithm->plan(graph, request, refusal), request, refusal);
    if (spec && algorithm->hosting.algorithm && graph->ranks == 1) {
        /* If the spilling form is refused, the job still runs, but cannot spill. */
        spec->spilled = plan_hosted(algorithm, graph, request, warnings, &(struct refusal){0});
    }
    return spec;
}

struct job_spec *algorithm_plan_request(const struct algorithm *algorithm,
                                        const struct graph_facts *graph,
                                        const struct request *request, struct text *warnings,
                                        struct refusal *refusal)
{
    struct request checked = *request;
    struct vertex_list lists[GS_MAX_PARAMS] = {0};
    bool ok = true;
    refusal->names_edge = false;
    for (size_t i = 0; ok && i < algorithm->param_count; i++) {
        struct argument *argument = &checked.arguments[i];
        ok = check_argument(algorithm, graph, &algorithm->params[i], argument, &refusal->error) &&
             (vertex_list_make(&lists[i], argument->vertices, request->weights[i],
                               argument->vertex_count) ||
              error_memory(&refusal->error));
        argument->vertices = lists[i].vertices;
        argument->vertex_count = lists[i].count;
        checked.weights[i] = lists[i].weights;
    }
    struct job_spec *spec = ok ? plan_checked(algorithm, graph, &checked, warnings, refusal) : NULL;
    if (spec) {
        warnings_add_for_request(algorithm, graph, request, &checked, warnings);
    }
    for (size_t i = 0; i < algorithm->param_count; i++) {
        vertex_list_free(&lists[i]);
    }
    return spec;
}

struct job_spec *algorithm_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                                const struct argument *arguments, struct refusal *refusal)
{
    struct request request = {0};
    for (size_t i = 0; i < algorithm->param_count; i++) {
        request.arguments[i] = arguments[i];
    }
    struct text warnings = {0};
    struct job_spec *spec = algorithm_plan_request(algorithm, graph, &request, &warnings, refusal);
    text_free(&warnings);
    return spec;
}
