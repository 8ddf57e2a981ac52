/* What the files of scc share. A vertex is live until its component is known, and is then
 * settled. The job owns the arrays. */
#pragma once

#include <graphshare/algorithm.h>

struct components {
    uint32_t *label; /* the least id index in the component; GS_NONE while a vertex is live */
    uint32_t *id_indexes;
    /* At a component's vertex of least id, the component's size minus one. */
    uint32_t *other_members;
    uint64_t settled; /* vertices that are no longer live */
};

uint64_t scc_dfs_bytes(const struct gs_graph *graph);
/* Settles all live vertices. degree[v] is an upper bound on v's live out-neighbours. Only the job's
 * `run` may call this. */
void scc_dfs(struct gs_job *job, struct components *found, const uint32_t *degree);
/* Does the same for an undirected graph, with 4 bytes a vertex and one set. */
void scc_undirected(struct gs_job *job, struct components *found);
