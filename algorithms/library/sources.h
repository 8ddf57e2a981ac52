/* Chooses the sources of a multi-source search: named vertices, a random sample, or all vertices.
 * Only a job's `plan` and `run` may call these functions, and the job owns the memory. */
#pragma once

#include "shared.h"

/* The indexes of SOURCES_PARAMS, with which the algorithm's parameters must begin. */
enum {
    SOURCES_NAMED,
    SOURCES_SAMPLES,
    SOURCES_SEED
};

#define SOURCES_PARAMS(samples_help)                                                               \
    {.name = "source", .help = "Search from these vertices", .type = GS_PARAM_VERTICES},           \
        {.name = "samples",                                                                        \
         .help = (samples_help),                                                                   \
         .type = GS_PARAM_INTEGER,                                                                 \
         .min = 1,                                                                                 \
         .max = UINT32_MAX},                                                                       \
        SEED_PARAM

struct sources {
    uint64_t count;
    uint64_t taken;
    const uint64_t *bits;
    gs_vertex next; /* all sources before this vertex have been taken */
};

/* `default_count` is how many sources to sample if no parameter says. */
uint64_t sources_count(const struct gs_job *job, uint64_t default_count);
/* Adds to a plan that is otherwise complete. The job must call sources_choose before it allocates
 * anything else, because the sample's keys borrow the planned bytes. */
void sources_plan(const struct gs_job *job, uint64_t default_count, struct gs_plan *plan);
struct sources sources_choose(struct gs_job *job, uint64_t default_count);
/* Takes up to `most` sources, and returns how many. They come in order of vertex number, so they
 * tend to lie close together. */
unsigned sources_take(struct sources *sources, gs_vertex *batch, unsigned most);
