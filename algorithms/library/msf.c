/* The minimum spanning forest, by Boruvka's algorithm. In each round, every tree joins another
 * along its lightest outgoing edge.
 *
 * Edges are ordered by weight and then by the ids of their ends, so the forest is unique. Any one
 * tree may skip a round and only be joined by others. The tree of vertex 0, which is often the
 * greatest hub, always does so. It soon holds most of the edges, which are then not read again. */
#include <string.h>

#include "rounds.h"

#define PASSIVE 0U

struct edge {
    double weight; /* INFINITY for none */
    gs_vertex from;
    gs_vertex to;
};

/* A vertex's edges in the forest. When only one is left, `sum` is its other end. */
struct forest_edges {
    uint32_t count;
    gs_vertex sum; /* the exclusive or of the other ends */
};

struct msf {
    uint32_t *id_indexes;
    gs_vertex *tree; /* the leader of each vertex's tree when the round began */
    gs_vertex *link; /* the union-find parent; a leader is its own */
    /* For a leader, the lightest edge out of its tree. It is kept once the tree has joined another
     * by it. */
    struct edge *lightest;
    struct forest_edges *forest_edges;
    uint8_t *outward; /* the vertex had an edge to another tree */
    struct gs_set *active;
    struct gs_log *offers;
    uint64_t edges;
};

static uint64_t ends_key(const struct msf *msf, const struct edge *edge)
{
    uint64_t from = msf->id_indexes[edge->from];
    uint64_t to = msf->id_indexes[edge->to];
    return from < to ? from << 32 | to : to << 32 | from;
}

static void take_offer(struct gs_worker *worker, gs_vertex leader, void *messages, size_t count)
{
    const struct msf *msf = worker->data;
    struct edge *kept = &msf->lightest[leader];
    for (size_t i = 0; i < count; i++) {
        struct edge edge;
        memcpy(&edge, (const char *)messages + i * sizeof edge, sizeof edge);
        if (edge.weight < kept->weight ||
            (edge.weight == kept->weight && ends_key(msf, &edge) < ends_key(msf, kept))) {
            *kept = edge;
        }
    }
}

/* Among one vertex's edges, ordering by both ends is the same as ordering by the neighbour's id
 * index. */
static void offer_lightest(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct msf *msf = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        struct edge best = {INFINITY, lists->owner[i], GS_NONE};
        uint32_t best_id_index = 0;
        gs_vertex tree = msf->tree[best.from];
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            double weight = lists->weight ? lists->weight[at] : 1;
            gs_vertex to = lists->neighbor[at];
            if ((weight < best.weight ||
                 (weight == best.weight && msf->id_indexes[to] < best_id_index)) &&
                msf->tree[to] != tree) {
                best.weight = weight;
                best.to = to;
                best_id_index = msf->id_indexes[to];
            }
        }
        if (best.to != GS_NONE) {
            RELAXED_STORE(&msf->outward[best.from], 1);
            gs_log_send(worker, msf->offers, tree, &best);
        }
    }
}

static void add_forest_edge(const struct msf *msf, gs_vertex vertex, gs_vertex other)
{
    RELAXED_ADD(&msf->forest_edges[vertex].count, 1);
    __atomic_fetch_xor(&msf->forest_edges[vertex].sum, other, __ATOMIC_RELAXED);
}

/* The only possible cycle is that of two trees that chose the same edge. One of the two keeps its
 * leader. */
static void join_trees(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct msf *msf = worker->data;
    uint64_t joined = 0;
    for (gs_vertex leader = (gs_vertex)first; leader < end; leader++) {
        const struct edge *edge = &msf->lightest[leader];
        if (msf->tree[leader] != leader || edge->to == GS_NONE) {
            continue;
        }
        gs_vertex other = msf->tree[edge->to];
        const struct edge *reverse = &msf->lightest[other];
        if (other < leader || reverse->to != edge->from || reverse->from != edge->to) {
            msf->link[leader] = other;
            add_forest_edge(msf, edge->from, edge->to);
            add_forest_edge(msf, edge->to, edge->from);
            joined++;
        }
    }
    RELAXED_ADD(&msf->edges, joined);
}

static void make_singletons(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct msf *msf = worker->data;
    for (gs_vertex vertex = (gs_vertex)first; vertex < end; vertex++) {
        msf->tree[vertex] = msf->link[vertex] = vertex;
        msf->outward[vertex] = 1;
    }
}

static void begin_round(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct msf *msf = worker->data;
    for (gs_vertex vertex = (gs_vertex)first; vertex < end; vertex++) {
        gs_vertex leader = msf->tree[vertex] = parents_find_root(msf->link, msf->tree[vertex]);
        if (leader == vertex) {
            msf->lightest[vertex] = (struct edge){INFINITY, GS_NONE, GS_NONE};
        }
        if (msf->outward[vertex] && leader != PASSIVE) {
            gs_set_add(worker, msf->active, vertex);
        }
        msf->outward[vertex] = 0;
    }
}

/* Each round at least halves the number of trees that can still grow, so there are few sweeps. */
static void grow(struct gs_job *job, struct msf *msf)
{
    uint64_t vertices = job->graph->vertices;
    gs_step_sweep(job, vertices, make_singletons, msf);
    for (uint64_t before = UINT64_MAX; before != msf->edges;) {
        before = msf->edges;
        gs_set_clear(msf->active);
        gs_step_sweep(job, vertices, begin_round, msf);
        gs_step_visit(job, msf->active, GS_BOTH | GS_WEIGHTS, offer_lightest, msf);
        gs_step_sweep(job, vertices, join_trees, msf);
        gs_job_progress(job, (double)msf->edges / (double)vertices);
    }
}

/* The sum is compensated, since weights of both signs may cancel. */
static double total_weight(struct gs_job *job, const struct msf *msf)
{
    long double sum = 0;
    long double lost = 0;
    for (uint64_t vertex = 0, work = 0; vertex < job->graph->vertices; vertex++) {
        long double weight = msf->tree[vertex] == vertex ? 0 : msf->lightest[vertex].weight;
        long double next = sum + weight;
        lost += fabsl(sum) >= fabsl(weight) ? sum - next + weight : weight - next + sum;
        sum = next;
        rounds_count_work(job, &work, 1);
    }
    return (double)(sum + lost);
}

/* Sets each leader's link to the root of its tree, which is the vertex with the least id. */
static void find_roots(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct msf *msf = worker->data;
    for (gs_vertex vertex = (gs_vertex)first; vertex < end; vertex++) {
        gs_vertex *root = &msf->link[msf->tree[vertex]];
        for (gs_vertex seen = RELAXED_LOAD(root);
             msf->id_indexes[vertex] < msf->id_indexes[seen];) {
            if (RELAXED_REPLACE(root, &seen, vertex)) {
                break;
            }
        }
    }
}

/* Finds the parents by removing leaves until only roots are left. A leaf's one neighbour is its
 * parent. */
static void orient(struct gs_job *job, const struct msf *msf)
{
    uint32_t *parent = job->values;
    for (uint64_t start = 0, work = 0; start < job->graph->vertices; start++) {
        gs_vertex root = msf->link[msf->tree[start]];
        if (start == root) {
            parent[root] = msf->id_indexes[root];
        }
        for (gs_vertex leaf = (gs_vertex)start;
             leaf != root && msf->forest_edges[leaf].count == 1;) {
            gs_vertex above = msf->forest_edges[leaf].sum;
            parent[leaf] = msf->id_indexes[above];
            msf->forest_edges[leaf].count = 0;
            msf->forest_edges[above].count--;
            msf->forest_edges[above].sum ^= leaf;
            leaf = above;
            rounds_count_work(job, &work, 1);
        }
        rounds_count_work(job, &work, 1);
    }
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct msf msf = {.id_indexes = gs_job_alloc(job, vertices, sizeof *msf.id_indexes)};
    msf.tree = gs_job_alloc(job, vertices, sizeof *msf.tree);
    msf.link = gs_job_alloc(job, vertices, sizeof *msf.link);
    msf.lightest = gs_job_alloc(job, vertices, sizeof *msf.lightest);
    msf.forest_edges = gs_job_alloc(job, vertices, sizeof *msf.forest_edges);
    msf.outward = gs_job_alloc(job, vertices, sizeof *msf.outward);
    msf.active = gs_set_create(job);
    msf.offers = gs_log_create_immediate(job, sizeof(struct edge), take_offer, &msf);
    gs_graph_ranks(job, msf.id_indexes);
    grow(job, &msf);
    gs_step_sweep(job, vertices, find_roots, &msf);
    orient(job, &msf);
    gs_summary_number(job, "total_weight", total_weight(job, &msf));
    gs_summary_number(job, "edges", (double)msf.edges);
    gs_summary_number(job, "trees", (double)(vertices - msf.edges));
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    needs->bytes = job->graph->vertices * (3 * sizeof(uint32_t) + sizeof(struct edge) +
                                           sizeof(struct forest_edges) + sizeof(uint8_t));
    needs->sets = 1;
    needs->logs = 1;
    needs->message_size = sizeof(struct edge);
}

const struct gs_algorithm msf_algorithm = {
    .version = GS_VERSION,
    .name = "msf",
    .help = "Minimum spanning forest, ignoring direction: each vertex's parent in it",
    .value_name = "parent",
    .value_type = GS_VALUE_RANK,
    .least_first = true,
    .plan = plan,
    .run = run,
};
