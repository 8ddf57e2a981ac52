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
typedef void label_counts_fn(struct gs_worker *worker, void *data, gs_vertex vertex,
                             const struct vote *votes, size_t count);

struct vote_map;

struct label_counts {
    /* The caller's. */
    const uint32_t *labels; /* by vertex; they must not change during a ballot */
    uint64_t heaviest;      /* what the heaviest edge weighs; 0 for one vote an edge */
    struct gs_table *table; /* the edges, as votes; NULL for the graph's, in both directions */

    struct gs_log *log; /* of votes; empty between ballots */
    struct vote_map *maps;
    size_t capacity; /* of a tally */
};

/* Adds a ballot's needs to a plan. */
void label_counts_plan(const struct gs_graph *graph, struct gs_plan *plan);
void label_counts_init(struct gs_job *job, struct label_counts *counts);

/* Calls `decide` once for each of the voters that has an edge to another vertex. NULL stands for
 * all vertices, unless there is a table. */
void label_counts_run(struct gs_job *job, struct label_counts *counts, struct gs_set *voters,
                      label_counts_fn *decide, void *data);
/* The same, but `take` may get a vertex's votes in parts, at once, and may send to the log. */
void label_counts_run_in_parts(struct gs_job *job, struct label_counts *counts,
                               struct gs_set *voters, label_counts_fn *take, void *data);
/* Adds to `active` the neighbours of the vertices in `changed` whose label is another. */
void label_counts_activate_neighbors(struct gs_job *job, struct label_counts *counts,
                                     struct gs_set *changed, struct gs_set *active);

/* A gs_reduce_fn that leaves one vote for each label. Its data is the ballot. */
size_t label_counts_merge(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count);

/* Adds `communities` and `largest` to the summary, for a result of ranks. The two arrays, by
 * vertex, are room to work in. */
void label_counts_summarize(struct gs_job *job, uint32_t *sizes, uint32_t *id_indexes);

/* The steps' `what` for the graph's edges. */
static inline unsigned label_counts_visit_flags(const struct label_counts *counts)
{
    return GS_BOTH | (counts->heaviest ? GS_WEIGHTS : 0);
}

static inline uint64_t label_counts_edge_weight(const struct label_counts *counts,
                                                const struct gs_graph *graph,
                                                const struct gs_lists *lists, uint32_t entry)
{
    if (!lists->weight) {
        return 1;
    }
    return (uint64_t)(int64_t)(lists->weight[entry] / graph->max_weight * (double)counts->heaviest);
}
