/* Counts, for each vertex, the total weight of its edges to each label among its neighbours. Such a
 * pair of a label and a weight is a vote. cdlp and louvain use this.
 *
 * A list that arrives whole is counted at once. Each piece of a longer list is counted separately,
 * and the pieces' votes are merged through a log. So a worker's memory is bounded, whatever the
 * degrees.
 *
 * The job owns all memory, and only its `run` may call the functions that take the job. */
#pragma once

#include "shared.h"

/* A table of edges also uses this type, with the neighbour in `label`. */
struct __attribute__((packed, aligned(4))) vote {
    uint32_t label;
    uint64_t weight;
};

/* Receives a vertex's votes, in no order. There is at least one, and their labels are distinct. */
typedef void label_counts_fn(struct gs_worker *worker, void *data, gs_vertex vertex,
                             const struct vote *votes, size_t count);

struct vote_map;

struct label_counts {
    /* The caller sets these three. */
    const uint32_t *labels; /* by vertex; they must not change while they are counted */
    /* The integer weight that the heaviest edge is scaled to; 0 gives each edge a weight of 1. */
    uint64_t heaviest;
    /* The edges, as votes. If NULL, the graph's edges are used, in both directions. */
    struct gs_table *table;

    struct gs_log *log; /* carries votes; empty between calls */
    struct vote_map *maps;
    size_t capacity; /* the most votes in a worker's map */
};

/* Adds what counting needs to a plan. */
void label_counts_plan(const struct gs_graph *graph, struct gs_plan *plan);
void label_counts_init(struct gs_job *job, struct label_counts *counts);

/* Calls `decide` once for each of the voters that has an edge to another vertex. If there is no
 * table, `voters` may be NULL, which means all vertices. */
void label_counts_run(struct gs_job *job, struct label_counts *counts, struct gs_set *voters,
                      label_counts_fn *decide, void *data);
/* As label_counts_run, but `take` may get a vertex's votes in several concurrent calls. It may send
 * to `counts->log`. */
void label_counts_run_in_parts(struct gs_job *job, struct label_counts *counts,
                               struct gs_set *voters, label_counts_fn *take, void *data);
/* Adds to `active` each neighbour of a vertex in `changed` whose label differs from that
 * vertex's. */
void label_counts_activate_neighbors(struct gs_job *job, struct label_counts *counts,
                                     struct gs_set *changed, struct gs_set *active);

/* A gs_reduce_fn that leaves one vote for each label. Its data is the struct label_counts. */
size_t label_counts_merge(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count);

/* Adds `communities` and `largest` to the summary of a job whose values are id indexes. The two
 * arrays are working space, with an element for each vertex. */
void label_counts_summarize(struct gs_job *job, uint32_t *sizes, uint32_t *id_indexes);

/* The flags with which gs_step_visit gives the graph's edges. */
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
