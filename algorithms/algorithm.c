#include "algorithms/algorithm.h"

#include <math.h>
#include <strings.h>

#include "algorithms/catalog.h"

static const struct algorithm *const algorithms[] = {
    &bfs_algorithm,
    &sssp_algorithm,
    &pagerank_algorithm,
    &wcc_algorithm,
};

const struct algorithm *algorithm_at(size_t index)
{
    return index < COUNT_OF(algorithms) ? algorithms[index] : NULL;
}

const struct algorithm *algorithm_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        const struct algorithm *algorithm = algorithms[i];
        if (strcasecmp(name, algorithm->name) == 0 ||
            (algorithm->alias && strcasecmp(name, algorithm->alias) == 0)) {
            return algorithm;
        }
    }
    return NULL;
}

static bool check_vertices(const struct graph_facts *graph, const struct param *param,
                           const struct argument *argument, struct error *error)
{
    if (argument->vertex_count == 0 ||
        (param->type == PARAM_VERTEX && argument->vertex_count > 1)) {
        return error_set(error, ERROR_INVALID, "'%s' takes %s", param->name,
                         param->type == PARAM_VERTEX ? "one vertex" : "at least one vertex");
    }
    for (size_t i = 0; i < argument->vertex_count; i++) {
        if (argument->vertices[i] >= graph->vertices) {
            return error_set(error, ERROR_NOT_FOUND, "'%s' is not in the graph", param->name);
        }
    }
    return true;
}

static bool check(const struct algorithm *algorithm, const struct graph_facts *graph,
                  const struct param *param, struct argument *argument, struct error *error)
{
    if (!argument->given) {
        argument->number = param->default_value;
        return !param->required || error_set(error, ERROR_INVALID, "%s needs the parameter '%s'",
                                             algorithm->name, param->name);
    }
    if (param->type == PARAM_VERTEX || param->type == PARAM_VERTICES) {
        return check_vertices(graph, param, argument, error);
    }
    /* Adding zero turns -0 into 0, so that equal jobs have equal recipes. */
    double number = argument->number += 0.0;
    bool whole = param->type == PARAM_INTEGER;
    return param->type == PARAM_FLAG ||
           (number >= param->min && number <= param->max && (!whole || number == floor(number))) ||
           error_set(error, ERROR_INVALID, "'%s' must be a %s from %.16g to %.16g", param->name,
                     whole ? "whole number" : "number", param->min, param->max);
}

struct recipe *algorithm_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                              const struct argument *arguments, struct refusal *refusal)
{
    struct argument checked[ALGORITHM_MAX_PARAMS] = {0};
    refusal->names_edge = false;
    for (size_t i = 0; i < algorithm->param_count; i++) {
        checked[i] = arguments[i];
        if (!check(algorithm, graph, &algorithm->params[i], &checked[i], &refusal->error)) {
            return NULL;
        }
    }
    return algorithm->plan(graph, checked, refusal);
}

struct recipe *algorithm_recipe(const struct family *family, size_t size, struct refusal *refusal)
{
    struct recipe *recipe = recipe_create(family, size);
    if (!recipe) {
        error_memory(&refusal->error);
    }
    return recipe;
}

bool algorithm_check_weights(const struct graph_facts *graph, const char *name, double limit,
                             struct refusal *refusal)
{
    if (graph->min_weight < 0) {
        refusal->names_edge = true;
        refusal->source = graph->lightest_source;
        refusal->target = graph->lightest_target;
        return error_set(&refusal->error, ERROR_INVALID,
                         "%s cannot use negative weights, and an edge weighs %.15g", name,
                         graph->min_weight);
    }
    return graph->max_weight <= limit ||
           error_set(&refusal->error, ERROR_INVALID,
                     "%s would overflow on a weight of %g; scale the weights to at most %g", name,
                     graph->max_weight, limit);
}
