/* What the algorithms' files offer to the table and to each other. */
#pragma once

#include "algorithms/algorithm.h"
#include "scheduler/program/program.h"

extern const struct algorithm bfs_algorithm, sssp_algorithm, pagerank_algorithm, wcc_algorithm;
extern const struct gs_algorithm bfs_spilling, sssp_spilling, pagerank_spilling, wcc_spilling;
/* NULL ends it. */
extern const struct gs_algorithm *const library_algorithms[];

/* A kernel is built for each width as NAME_WIDTH, and for each SIMD level. */
#define KERNEL_BUILDS(name)                                                                        \
    SIMD_NAMES(name##_1), SIMD_NAMES(name##_4), SIMD_NAMES(name##_8), SIMD_NAMES(name##_16)
#define KERNEL_WIDTH(name, lanes)                                                                  \
    {                                                                                              \
        lanes,                                                                                     \
        {                                                                                          \
            SIMD_ADDRESSES(name##_##lanes)                                                         \
        }                                                                                          \
    }
#define KERNEL_WIDTHS(name)                                                                        \
    {                                                                                              \
        KERNEL_WIDTH(name, 1), KERNEL_WIDTH(name, 4), KERNEL_WIDTH(name, 8),                       \
            KERNEL_WIDTH(name, 16)                                                                 \
    }
/* For a program that has one lane and gains nothing from SIMD. */
#define PLAIN_WIDTHS(program)                                                                      \
    {                                                                                              \
        {                                                                                          \
            1,                                                                                     \
            {                                                                                      \
                &(program), &(program), &(program)                                                 \
            }                                                                                      \
        }                                                                                          \
    }

/* As job_spec_create, but says why it failed. */
struct job_spec *algorithm_spec(const struct kernel_variants *variants, size_t size,
                                struct refusal *refusal);
/* Refuses negative weights, naming such an edge, and weights above `limit`. */
bool algorithm_check_weights(const struct graph_facts *graph, const char *name, double limit,
                             struct refusal *refusal);

/* Ends a lane without an answer unless `ok`: memory ran out. */
static inline void algorithm_keep_answer(struct lane *lane, bool ok)
{
    if (!ok) {
        memory_result_release(lane->answer);
        lane->answer = NULL;
    }
}
