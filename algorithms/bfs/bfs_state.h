/* The state of a batch of BFS jobs, for bfs_kernel.c and bfs_finish.h. The build sets LANES. A
 * word_t has a bit for each lane. */
#pragma once

#include "algorithms/common/search.h"

#if LANES == 8
typedef uint8_t word_t;
#elif LANES == 16
typedef uint16_t word_t;
#else
typedef uint64_t word_t;
#endif

#define MAX_PLANES 32U

/* How one level of the search is computed. */
enum strategy {
    STRATEGY_PUSH_SPARSE, /* the only strategy that lists the next frontier as it goes */
    /* Does not read the target's `seen`, so `discovered` also gets lanes that saw the vertex
     * before. */
    STRATEGY_PUSH_DENSE,
    /* Each unfinished vertex reads its in-neighbours, and stops once all lanes have reached it. */
    STRATEGY_PULL,
    /* Pulls over the whole graph, by the method of hubs.h. */
    STRATEGY_PULL_HUBS,
};

struct worker_totals {
    _Alignas(CACHE_LINE) word_t advanced;
};

struct state {
    word_t *seen;       /* the lanes that have reached each vertex; constant during a level */
    word_t *discovered; /* the lanes that reach each vertex in this level */
    /* Bit planes: planes[p][v] holds bit p of vertex v's depth in each lane. */
    word_t *planes[MAX_PLANES];
    word_t plane_lanes[MAX_PLANES]; /* the lanes whose new depth has that bit set */
    unsigned planes_used;

    struct frontier frontiers[2];
    unsigned current;
    /* The vertices that some live lane has not reached. */
    struct frontier unfinished;
    struct frontier visited; /* reached by any lane; kept up only while it is listed */
    struct hubs hubs;
    uint64_t frontier_edges; /* the frontier's out-edges, or 0 if they are few */
    enum strategy strategy;
    unsigned levels_waited; /* levels for which finished lanes have waited for the others */

    uint32_t levels[LANES];              /* the greatest depth that each lane has reached */
    struct worker_totals *worker_totals; /* by worker */
    struct distance_stats *worker_stats; /* by worker, then lane */
};
