#include "algorithms/warnings.h"

#include <string.h>

#include "base/util.h"

static void end_sentence(struct text *warnings)
{
    text_append(warnings, ".", sizeof ".");
}

static void warn_of_edge_weights(const struct algorithm *algorithm, const struct graph_facts *graph,
                                 const struct argument *weighted, struct text *warnings)
{
    if (weighted->given && weighted->number != 0 && graph->weight_type == WEIGHT_NONE) {
        text_printf(warnings,
                    "The graph has no edge weights, so 'weighted' has no effect on %s; leave it "
                    "out, or import the graph again with --weight-column",
                    algorithm->name);
        end_sentence(warnings);
    }
}

static void warn_of_repeats(const struct algorithm *algorithm, size_t param, struct text *warnings)
{
    text_printf(warnings,
                "A vertex appears more than once in '%s', but %s counts it only once; remove the "
                "repeats%s",
                algorithm->params[param].name, algorithm->name,
                algorithm->takes_weights[param] ? ", or give an object of id to weight" : "");
    end_sentence(warnings);
}

static void warn_of_spilling(const struct algorithm *algorithm, const struct graph_facts *graph,
                             struct text *warnings)
{
    if (!algorithm->spilling) {
        text_printf(warnings,
                    "Only bfs, sssp, pagerank and wcc can spill their state to disk, so 'spill' "
                    "has no effect on %s; leave it out",
                    algorithm->name);
        end_sentence(warnings);
    } else if (graph->ranks > 1) {
        text_append_string(warnings, "The graph is spread over ranks, so 'spill' has no effect; "
                                     "leave it out, or import the graph again with --whole");
        end_sentence(warnings);
    }
}

void warnings_add_for_request(const struct algorithm *algorithm, const struct graph_facts *graph,
                              const struct request *asked, const struct request *checked,
                              struct text *warnings)
{
    for (size_t i = 0; i < algorithm->param_count; i++) {
        const struct gs_param *param = &algorithm->params[i];
        if (param->type == GS_PARAM_FLAG && strcmp(param->name, "weighted") == 0) {
            warn_of_edge_weights(algorithm, graph, &checked->arguments[i], warnings);
        }
        /* A list with weights has no repeats; it only loses its vertices of weight 0. */
        if (!asked->weights[i] &&
            checked->arguments[i].vertex_count < asked->arguments[i].vertex_count) {
            warn_of_repeats(algorithm, i, warnings);
        }
    }
    if (asked->spill) {
        warn_of_spilling(algorithm, graph, warnings);
    }
}

void warnings_add_from_plan(const struct gs_plan *plan, struct text *warnings)
{
    for (size_t i = 0; i < COUNT_OF(plan->warnings) && plan->warnings[i]; i++) {
        text_append(warnings, plan->warnings[i], strlen(plan->warnings[i]) + 1);
    }
}

void gs_plan_warn(struct gs_plan *plan, const char *sentence)
{
    for (size_t i = 0; i < COUNT_OF(plan->warnings); i++) {
        if (!plan->warnings[i]) {
            plan->warnings[i] = sentence;
            return;
        }
    }
}
