/* The registry of algorithms and their parameters, and the planning of a job. The registry is
 * constant once plug-ins are loaded, so any thread may then use it. */
#pragma once

#include <stddef.h>

#include "algorithms/common/interface.h"
#include "base/text.h"

/* Checks a plug-in's algorithm and adds it to the registry, which keeps pointers into it. */
bool algorithm_add(const struct gs_algorithm *added, struct error *error);
/* Returns NULL past the last algorithm. */
const struct algorithm *algorithm_at(size_t index);
/* Numbers the `distributed_variants` of all algorithms, so that ranks can name them to each other.
 * Returns NULL past the last one. */
const struct kernel_variants *algorithm_variants_at(size_t index);
/* Finds an algorithm by name or alias, ignoring case. Returns NULL if there is none. */
const struct algorithm *algorithm_find(const char *name);

/* Checks that required arguments are given and that numbers are in range, and makes the job spec
 * for engine_submit. The caller owns the spec. For each part of the request that has no effect, a
 * sentence and a NUL are appended to `warnings`. The caller checks `warnings->failed`. */
struct job_spec *algorithm_plan_request(const struct algorithm *algorithm,
                                        const struct graph_facts *graph,
                                        const struct request *request, struct text *warnings,
                                        struct refusal *refusal);
/* As algorithm_plan_request, but takes just an argument for each parameter, and drops the
 * warnings. */
struct job_spec *algorithm_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                                const struct argument *arguments, struct refusal *refusal);
