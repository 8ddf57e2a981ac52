/* Ballots, for cdlp and louvain: a vertex learns how much its edges weigh toward each label.
 *
 * A list that comes whole is counted where it is. A piece is counted too, and its votes meet the
 * others in a log. So a worker's memory is bounded, whatever the degrees. */
#pragma once

#include "shared.h"

/* In a table of edges, `label` is the neighbour. */
struct __attribute__((packed, aligned(4))) vote {
    uint32_t label;
    uint64_t weight;
};

/* Gets at least one vote, each for another label, in no order. */
typedef void ballot_fn(struct gs_worker *worker, void *data, gs_vertex vertex,
                       const struct vote *votes, size_t count);

struct tally;

struct ballot {
    /* The caller's. */
    const uint32_t *labels; /* by vertex; they must not change during a ballot */
    uint64_t heaviest;      /* what the heaviest edge weighs; 0 for one vote an edge */
    struct gs_table *table; /* the edges, as votes; NULL for the graph's, in both directions */

    struct gs_log *log; /* of votes; empty between ballots */
    struct tally *tallies;
    size_t capacity; /* of a tally */
};

/* Adds a ballot's needs to a plan. */
void ballot_plan(const struct gs_graph *graph, struct gs_plan *plan);
void ballot_open(struct gs_job *job, struct ballot *ballot);

/* Calls `decide` once for each of the voters that has an edge to another vertex. NULL stands for
 * all vertices, unless there is a table. */
void ballot_hold(struct gs_job *job, struct ballot *ballot, struct gs_set *voters,
                 ballot_fn *decide, void *data);
/* The same, but `take` may get a vertex's votes in parts, at once, and may send to the log. */
void ballot_hold_in_parts(struct gs_job *job, struct ballot *ballot, struct gs_set *voters,
                          ballot_fn *take, void *data);
/* Adds to `woken` the neighbours of the vertices in `changed` whose label is another. */
void ballot_wake(struct gs_job *job, struct ballot *ballot, struct gs_set *changed,
                 struct gs_set *woken);

/* A gs_reduce_fn that leaves one vote for each label. Its data is the ballot. */
size_t ballot_merge(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count);

/* Adds `communities` and `largest` to the summary, for a result of ranks. The two arrays, by
 * vertex, are room to work in. */
void ballot_summarize(struct gs_job *job, uint32_t *sizes, uint32_t *ranks);

/* The steps' `what` for the graph's edges. */
static inline unsigned ballot_lists(const struct ballot *ballot)
{
    return GS_BOTH | (ballot->heaviest ? GS_WEIGHTS : 0);
}

static inline uint64_t ballot_weight(const struct ballot *ballot, const struct gs_graph *graph,
                                     const struct gs_lists *lists, uint32_t entry)
{
    if (!lists->weight) {
        return 1;
    }
    return (uint64_t)(int64_t)(lists->weight[entry] / graph->max_weight * (double)ballot->heaviest);
}
