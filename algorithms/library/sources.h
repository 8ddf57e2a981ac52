/* The sources of a search from many: named, sampled, or all vertices. */
#pragma once

#include "shared.h"

/* A table of parameters begins with these. */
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
    gs_vertex next; /* none before it is left */
};

/* `default_count` is how many to sample if no parameter says. */
uint64_t sources_count(const struct gs_job *job, uint64_t default_count);
/* Completes a plan that has all else, which must be taken after sources_choose. */
void sources_plan(const struct gs_job *job, uint64_t default_count, struct gs_plan *plan);
struct sources sources_choose(struct gs_job *job, uint64_t default_count);
/* Takes up to `most`, and returns how many. They come by number, so they tend to lie together. */
unsigned sources_take(struct sources *sources, gs_vertex *batch, unsigned most);
