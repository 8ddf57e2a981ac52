/* What the two parts of scc share. */
#pragma once

#include <graphshare/algorithm.h>

struct components {
    uint32_t *label; /* the least rank in the component; GS_NONE while a vertex is live */
    uint32_t *id_indexes;
    uint32_t *other_members; /* at a component's least vertex, how many more it has */
    uint64_t settled;        /* vertices that are no longer live */
};

uint64_t scc_dfs_bytes(const struct gs_graph *graph);
/* Settles all live vertices. `degree` bounds how many of each one's out-neighbours are live. */
void scc_dfs(struct gs_job *job, struct components *found, const uint32_t *degree);
