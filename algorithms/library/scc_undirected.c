/* The components of an undirected graph, by union-find. Unlike the depth-first search it reads the
 * lists in their stored order, and on all threads. A parent has a lesser id than its child, so each
 * root names its component. */
#include "scc.h"
#include "shared.h"

struct forest {
    struct components *found;
    gs_vertex *parents;
    struct gs_set *live;
};

static void make_singletons(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct forest *forest = worker->data;
    for (gs_vertex vertex = (gs_vertex)first; vertex < end; vertex++) {
        forest->parents[vertex] = vertex;
        if (forest->found->label[vertex] == GS_NONE) {
            gs_set_add(worker, forest->live, vertex);
        }
    }
}

static void unite(const struct forest *forest, gs_vertex one, gs_vertex other)
{
    const uint32_t *id_indexes = forest->found->id_indexes;
    while ((one = parents_find_root(forest->parents, one)) !=
           (other = parents_find_root(forest->parents, other))) {
        gs_vertex child = id_indexes[one] > id_indexes[other] ? one : other;
        gs_vertex parent = child == one ? other : one;
        if (RELAXED_REPLACE(&forest->parents[child], &child, parent)) {
            return;
        }
    }
}

/* Each edge is taken at its higher-numbered end. */
static void unite_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    for (size_t i = 0; i < lists->count; i++) {
        for (uint32_t at = lists->start[i];
             at < lists->start[i + 1] && lists->neighbor[at] < lists->owner[i]; at++) {
            unite(worker->data, lists->owner[i], lists->neighbor[at]);
        }
    }
}

/* Consecutive vertices often have the same root, and are then counted together. */
static void settle(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct forest *forest = worker->data;
    struct components *found = forest->found;
    gs_vertex counted = vertices[0];
    uint32_t members = 0;
    for (size_t i = 0; i < count; i++) {
        gs_vertex root = parents_find_root(forest->parents, vertices[i]);
        found->label[vertices[i]] = found->id_indexes[root];
        if (root != counted && members > 0) {
            RELAXED_ADD(&found->other_members[counted], members);
            members = 0;
        }
        counted = root;
        members += root != vertices[i];
    }
    RELAXED_ADD(&found->other_members[counted], members);
}

void scc_undirected(struct gs_job *job, struct components *found)
{
    struct forest forest = {.found = found};
    forest.parents = gs_job_alloc(job, job->graph->vertices, sizeof *forest.parents);
    forest.live = gs_set_create(job);
    gs_step_sweep(job, job->graph->vertices, make_singletons, &forest);
    gs_step_visit(job, forest.live, GS_OUT, unite_lists, &forest);
    gs_step_each(job, forest.live, settle, &forest);
    found->settled = job->graph->vertices;
    gs_job_free(job, forest.parents);
}
