/* The table of algorithms and their parameters. It is constant once plug-ins are loaded, so any
 * thread may use it. */
#pragma once

#include <stddef.h>

#include "algorithms/common/interface.h"
#include "base/text.h"

/* Checks a plug-in's algorithm, which must stay in place, and adds it. */
bool algorithm_add(const struct gs_algorithm *added, struct error *error);
/* NULL past the last one. */
const struct algorithm *algorithm_at(size_t index);
/* Numbers all algorithms' `families`; NULL past the last one. */
const struct kernel_variants *algorithm_variants_at(size_t index);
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
