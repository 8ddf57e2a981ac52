/* What a BFS batch keeps, for bfs_kernel.c and bfs_finish.h. The build sets LANES. */
#pragma once

#include "algorithms/common/search.h"

#if LANES <= 8
typedef uint8_t word_t;
#elif LANES == 16
typedef uint16_t word_t;
#else
typedef uint64_t word_t;
#endif

#define MAX_PLANES 32U

/* How a level is done. */
enum strategy {
    STRATEGY_PUSH_SPARSE, /* the only one that lists the next frontier as it goes */
    STRATEGY_PUSH_DENSE,  /* touches only `discovered`, which then holds some lanes that are not */
    STRATEGY_PULL,
    STRATEGY_PULL_HUBS,
};

struct worker_totals {
    _Alignas(CACHE_LINE) word_t advanced;
};

struct state {
    word_t *seen;       /* steady during a level */
    word_t *discovered; /* what the level adds */
    uint32_t *depths;   /* for one lane */
    word_t *planes[MAX_PLANES];
    word_t plane_lanes[MAX_PLANES]; /* the lanes whose current level has that bit */
    unsigned planes_used;

    struct frontier frontiers[2];
    unsigned current;
    struct frontier unfinished;
    struct frontier visited; /* by any lane; kept only while it is listed */
    struct hubs hubs;
    uint64_t frontier_edges; /* 0 if they are few */
    enum strategy strategy;
    unsigned levels_waited; /* levels for which finished lanes have waited for the others */

    uint32_t levels[LANES];              /* the deepest that each lane has reached */
    struct worker_totals *worker_totals; /* by worker */
    struct distance_stats *worker_stats; /* by worker, then lane */
};

static inline const struct search *search_of(const struct context *context, lane_mask lane)
{
    return context->lanes[lane].arguments;
}
