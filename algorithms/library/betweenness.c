/* Brandes's betweenness centrality with paths measured in hops, from 16 sources at a time, one in
 * each lane.
 *
 * In the forward pass, a vertex's count is the number of shortest paths to it. In the backward
 * pass, the count is replaced by the vertex's share, (1 + dependency) / paths. That equals 1 /
 * paths plus the shares of its successors. */
#include "path_counts.h"
#include "rounds.h"
#include "sources.h"

#define ALL_LANES ((lanes_t)~0U)
#define PUSH_COST 8U /* the cost of pushing an arc, relative to pulling it */

struct brandes {
    double *score;
    double weight; /* what a path counts for; an undirected one is found from both ends */
    struct path_counts counts;
    uint32_t *degree;
    lanes_t *seen;    /* the lanes in which a vertex is on an earlier level */
    lanes_t *current; /* the lanes in which it is on the level being computed */
    struct gs_set *frontier[2];
    /* In the forward pass, the vertices that pull. In the backward pass, those whose lists come in
     * pieces. */
    struct gs_set *chosen;

    /* The vertices in order of visit, level by level, each with its lanes on that level. */
    gs_vertex *order;
    lanes_t *order_lanes;
    uint64_t order_length;
    uint64_t *level_starts;
    uint64_t level;

    uint32_t live; /* the lanes that have a vertex in the frontier */
    uint64_t frontier_arcs;
    uint64_t chosen_arcs;
    bool too_large; /* some count is above PATH_COUNTS_MAX */
};

/* --- The forward pass --- */

static void reach(struct gs_worker *worker, const struct brandes *brandes, gs_vertex vertex,
                  lanes_t lanes, const double *paths)
{
    double *row = path_counts_row(&brandes->counts, vertex);
    LANES_EACH (lane, lanes) {
        path_counts_atomic_add(brandes->counts.logarithms, &row[lane], paths[lane]);
    }
    if (lanes & ~RELAXED_LOAD(&brandes->current[vertex]) &&
        RELAXED_OR(&brandes->current[vertex], lanes) == 0) {
        gs_set_add(worker, brandes->frontier[1], vertex);
    }
}

/* A seen vertex with an arc to an unseen one must be on the last level, so `seen` gives the lanes
 * to push. */
static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct brandes *brandes = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        lanes_t seen = brandes->seen[lists->owner[i]];
        const double *paths = path_counts_row(&brandes->counts, lists->owner[i]);
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            lanes_t lanes = seen & ~brandes->seen[lists->neighbor[at]];
            if (lanes) {
                reach(worker, brandes, lists->neighbor[at], lanes, paths);
            }
        }
    }
}

static lanes_t gather(const struct brandes *brandes, const struct gs_lists *lists, size_t i,
                      lanes_t flip, lanes_t wanted, double sums[LANES])
{
    return path_counts_gather(&brandes->counts, lists->neighbor + lists->start[i],
                              lists->start[i + 1] - lists->start[i], brandes->seen, flip, wanted,
                              sums);
}

static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct brandes *brandes = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        double paths[LANES];
        lanes_t lanes = gather(brandes, lists, i, 0, brandes->live & ~brandes->seen[owner], paths);
        if (!lists->whole[i]) {
            reach(worker, brandes, owner, lanes, paths);
        } else if (lanes) {
            double *row = path_counts_row(&brandes->counts, owner);
            LANES_EACH (lane, lanes) {
                row[lane] = paths[lane];
            }
            brandes->current[owner] = lanes;
            gs_set_add(worker, brandes->frontier[1], owner);
        }
    }
}

static void record_level(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    struct brandes *brandes = worker->data;
    uint64_t place = RELAXED_ADD(&brandes->order_length, count);
    /* Each level multiplies the counts by at most a degree, so the first levels need no check. */
    bool may_be_too_large = brandes->level > 16;
    uint32_t live = 0;
    uint64_t arcs = 0;
    for (size_t i = 0; i < count; i++) {
        gs_vertex vertex = vertices[i];
        lanes_t lanes = brandes->current[vertex];
        brandes->order[place + i] = vertex;
        brandes->order_lanes[place + i] = lanes;
        brandes->seen[vertex] |= lanes;
        brandes->current[vertex] = 0;
        live |= lanes;
        arcs += brandes->degree[vertex];
        LANES_EACH (lane, may_be_too_large ? lanes : 0) {
            if (path_counts_row(&brandes->counts, vertex)[lane] > PATH_COUNTS_MAX) {
                RELAXED_STORE(&brandes->too_large, true);
            }
        }
    }
    RELAXED_OR(&brandes->live, live);
    RELAXED_ADD(&brandes->frontier_arcs, arcs);
}

static void choose_unseen(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct brandes *brandes = worker->data;
    uint64_t arcs = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (brandes->live & ~brandes->seen[vertex]) {
            gs_set_add(worker, brandes->chosen, (gs_vertex)vertex);
            arcs += brandes->degree[vertex];
        }
    }
    RELAXED_ADD(&brandes->chosen_arcs, arcs);
}

static bool should_pull(struct gs_job *job, struct brandes *brandes)
{
    if (brandes->frontier_arcs < job->graph->vertices / 2) {
        return false;
    }
    brandes->chosen_arcs = 0;
    gs_set_clear(brandes->chosen);
    gs_step_sweep(job, job->graph->vertices, choose_unseen, brandes);
    return brandes->frontier_arcs * PUSH_COST > brandes->chosen_arcs;
}

static void take_logarithms(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct path_counts *counts = worker->data;
    for (double *count = path_counts_row(counts, first); count < path_counts_row(counts, end);
         count++) {
        *count = *count > 0 ? log(*count) : -INFINITY;
    }
}

static void go_forward(struct gs_job *job, struct brandes *brandes)
{
    brandes->order_length = 0;
    for (brandes->level = 0; rounds_advance(brandes->frontier) > 0; brandes->level++) {
        brandes->frontier_arcs = brandes->live = 0;
        gs_step_each(job, brandes->frontier[0], record_level, brandes);
        brandes->level_starts[brandes->level + 1] = brandes->order_length;
        if (brandes->too_large) {
            gs_step_sweep(job, job->graph->vertices, take_logarithms, &brandes->counts);
            brandes->counts.logarithms = true;
            brandes->too_large = false;
        }
        if (should_pull(job, brandes)) {
            gs_step_visit(job, brandes->chosen, GS_IN, pull, brandes);
        } else {
            gs_step_visit(job, brandes->frontier[0], GS_OUT, push, brandes);
        }
    }
}

/* --- The backward pass. Finished levels become unseen, so unseen neighbours are successors. --- */

/* The range indexes `order` from this level's start. It may include the next deeper level, whose
 * vertices become unseen. */
static void enter_level(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct brandes *brandes = worker->data;
    const uint64_t *starts = brandes->level_starts + brandes->level;
    for (uint64_t place = starts[0] + first; place < starts[0] + end; place++) {
        gs_vertex vertex = brandes->order[place];
        if (place < starts[1]) {
            brandes->current[vertex] = brandes->order_lanes[place];
            gs_set_add(worker, brandes->frontier[1], vertex);
        } else {
            brandes->seen[vertex] &= ~brandes->order_lanes[place];
        }
    }
}

/* Every piece of a split list needs its owner's path counts. So those are replaced by shares only
 * later, in a second visit. */
static void add_dependencies(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct brandes *brandes = worker->data;
    bool logarithms = brandes->counts.logarithms;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        double *row = path_counts_row(&brandes->counts, owner);
        double shares[LANES];
        double dependency = 0;
        gather(brandes, lists, i, ALL_LANES, brandes->current[owner], shares);
        LANES_EACH (lane, brandes->current[owner]) {
            dependency += path_counts_product(logarithms, row[lane], shares[lane]);
            if (lists->whole[i]) {
                row[lane] = path_counts_sum(logarithms, path_counts_inverse(logarithms, row[lane]),
                                            shares[lane]);
            }
        }
        if (lists->whole[i]) {
            brandes->score[owner] += brandes->weight * dependency;
        } else {
            path_counts_atomic_add(false, &brandes->score[owner], brandes->weight * dependency);
            gs_set_add(worker, brandes->chosen, owner);
        }
    }
}

static void begin_shares(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct brandes *brandes = worker->data;
    for (size_t i = 0; i < count; i++) {
        double *row = path_counts_row(&brandes->counts, vertices[i]);
        LANES_EACH (lane, brandes->current[vertices[i]]) {
            row[lane] = path_counts_inverse(brandes->counts.logarithms, row[lane]);
        }
    }
}

static void add_shares(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct brandes *brandes = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        double *row = path_counts_row(&brandes->counts, lists->owner[i]);
        double shares[LANES];
        LANES_EACH (
            lane, gather(brandes, lists, i, ALL_LANES, brandes->current[lists->owner[i]], shares)) {
            path_counts_atomic_add(brandes->counts.logarithms, &row[lane], shares[lane]);
        }
    }
}

/* Level 0 is skipped, since a source gains no score from its own paths. */
static void go_back(struct gs_job *job, struct brandes *brandes)
{
    for (uint64_t end = brandes->order_length; --brandes->level > 0;) {
        const uint64_t *starts = brandes->level_starts + brandes->level;
        gs_step_sweep(job, end - starts[0], enter_level, brandes);
        end = starts[1];
        rounds_advance(brandes->frontier);
        gs_set_clear(brandes->chosen);
        gs_step_visit(job, brandes->frontier[0], GS_OUT, add_dependencies, brandes);
        if (brandes->level > 1 && gs_set_count(brandes->chosen) > 0) {
            gs_step_each(job, brandes->chosen, begin_shares, brandes);
            gs_step_visit(job, brandes->chosen, GS_OUT, add_shares, brandes);
        }
    }
}

/* --- Running the job --- */

static void clear_visited(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct brandes *brandes = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex vertex = brandes->order[place];
        RELAXED_STORE(&brandes->seen[vertex], 0);
        RELAXED_STORE(&brandes->current[vertex], 0);
        LANES_EACH (lane, brandes->order_lanes[place]) {
            path_counts_row(&brandes->counts, vertex)[lane] = 0;
        }
    }
}

static void clear_vertices(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct brandes *brandes = worker->data;
    memset(brandes->seen + first, 0, (end - first) * sizeof(lanes_t));
    memset(brandes->current + first, 0, (end - first) * sizeof(lanes_t));
    memset(path_counts_row(&brandes->counts, first), 0,
           (end - first) * brandes->counts.width * sizeof(double));
}

static void clear_batch(struct gs_job *job, struct brandes *brandes)
{
    if (brandes->counts.logarithms || brandes->order_length > job->graph->vertices / 2) {
        gs_step_sweep(job, job->graph->vertices, clear_vertices, brandes);
    } else {
        gs_step_sweep(job, brandes->order_length, clear_visited, brandes);
    }
    brandes->counts.logarithms = false;
}

static void search_batch(struct gs_job *job, struct brandes *brandes, struct sources *sources)
{
    gs_vertex batch[LANES];
    double paths[LANES];
    unsigned count = sources_take(sources, batch, LANES);
    for (unsigned lane = 0; lane < count; lane++) {
        paths[lane] = 1;
        reach(gs_job_worker(job), brandes, batch[lane], (lanes_t)(1U << lane), paths);
    }
    go_forward(job, brandes);
    gs_job_progress(job, ((double)sources->taken - count / 2.0) / (double)sources->count);
    go_back(job, brandes);
    gs_job_progress(job, (double)sources->taken / (double)sources->count);
}

static double score_of(const void *data, gs_vertex vertex)
{
    return ((const double *)data)[vertex];
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct sources sources = sources_choose(job, vertices);
    unsigned width = path_counts_width(sources.count);
    struct brandes brandes = {.score = job->values, .weight = job->graph->directed ? 1 : 0.5};
    brandes.counts.width = width;
    brandes.counts.rows = gs_job_alloc(job, vertices * width, sizeof(double));
    brandes.degree = gs_job_alloc(job, vertices, sizeof *brandes.degree);
    brandes.seen = gs_job_alloc(job, vertices, sizeof *brandes.seen);
    brandes.current = gs_job_alloc(job, vertices, sizeof *brandes.current);
    brandes.order = gs_job_alloc(job, vertices * width, sizeof *brandes.order);
    brandes.order_lanes = gs_job_alloc(job, vertices * width, sizeof *brandes.order_lanes);
    brandes.level_starts = gs_job_alloc(job, vertices + 1, sizeof *brandes.level_starts);
    brandes.frontier[0] = gs_set_create(job);
    brandes.frontier[1] = gs_set_create(job);
    brandes.chosen = gs_set_create(job);
    gs_graph_degrees(job, GS_BOTH, brandes.degree);
    while (sources.taken < sources.count) {
        if (sources.taken > 0) {
            clear_batch(job, &brandes);
        }
        search_batch(job, &brandes, &sources);
    }
    gs_summary_number(job, "sources", (double)sources.count);
    gs_summary_greatest(job, "top", score_of, brandes.score);
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    uint64_t vertices = job->graph->vertices;
    uint64_t lane = sizeof(double) + sizeof(gs_vertex) + sizeof(lanes_t);
    uint64_t rest = sizeof(uint32_t) + 2 * sizeof(lanes_t) + sizeof(uint64_t);
    needs->bytes = (vertices + 1) * (path_counts_width(sources_count(job, vertices)) * lane + rest);
    needs->sets = 3;
    sources_plan(job, vertices, needs);
    warn_if_weighted(
        job, needs,
        "The graph has edge weights, but betweenness ignores them and measures paths in hops; if "
        "that is what you want, import the graph with --weight-column none to hide this warning.");
}

static const struct gs_param params[] = {
    SOURCES_PARAMS("Or from so many random ones; from all if neither is given"),
};

const struct gs_algorithm betweenness_algorithm = {
    .version = GS_VERSION,
    .name = "betweenness",
    .help = "Shortest paths through each vertex, by hops, unnormalised",
    .value_name = "betweenness",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .run = run,
};
