/* Warnings about the parts of a request, or of its graph, that have no effect on the result. Any
 * thread. */
#pragma once

#include "algorithms/algorithm.h"

/* Both functions append sentences to `warnings`, with a NUL after each. */

/* Adds the warnings that follow from an algorithm's declaration. `checked` is the `asked` request
 * with its defaults filled in and its repeated vertices removed. */
void warnings_add_for_request(const struct algorithm *algorithm, const struct graph_facts *graph,
                              const struct request *asked, const struct request *checked,
                              struct text *warnings);
/* Adds the warnings that the algorithm passed to gs_plan_warn. */
void warnings_add_from_plan(const struct gs_plan *plan, struct text *warnings);
