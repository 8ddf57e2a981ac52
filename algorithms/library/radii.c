/* Estimates each vertex's eccentricity as the most hops to it from any source. A bit-parallel BFS
 * searches from 64 sources at a time, one in each lane. */
#include "rounds.h"
#include "sources.h"

#define LANES 64U
#define PUSH_COST 3U /* the cost of pushing an arc, relative to pulling it */

struct radii {
    uint32_t *radius;
    uint64_t *seen; /* the lanes that reached a vertex before this level */
    uint64_t *next; /* the lanes that have reached it so far, including this level */
    uint32_t *degree;
    struct gs_set *frontier[2];
    struct gs_set *unfinished; /* the vertices that some live lane has yet to reach */

    uint32_t level;
    uint64_t live; /* the lanes that have a vertex in the frontier */
    uint64_t frontier_arcs;
    uint64_t unfinished_arcs;
    uint64_t arrivals; /* how many times a lane has reached a vertex in this batch */
    uint64_t reached;
    uint32_t greatest;
};

static void reach(struct gs_worker *worker, const struct radii *radii, gs_vertex vertex,
                  uint64_t lanes)
{
    if (lanes & ~RELAXED_LOAD(&radii->next[vertex]) &&
        RELAXED_OR(&radii->next[vertex], lanes) == radii->seen[vertex]) {
        gs_set_add(worker, radii->frontier[1], vertex);
    }
}

/* Lanes that arrived on earlier levels have been passed on already, so pushing them again does no
 * harm. */
static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct radii *radii = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        uint64_t lanes = radii->seen[lists->owner[i]];
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            reach(worker, radii, lists->neighbor[at], lanes);
        }
    }
}

static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct radii *radii = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        uint64_t lanes = radii->seen[lists->owner[i]];
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1] && radii->live & ~lanes;
             at++) {
            lanes |= radii->seen[lists->neighbor[at]];
        }
        reach(worker, radii, lists->owner[i], lanes);
    }
}

static void commit_level(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    struct radii *radii = worker->data;
    uint64_t live = 0;
    uint64_t arcs = 0;
    uint64_t arrivals = 0;
    for (size_t i = 0; i < count; i++) {
        gs_vertex vertex = vertices[i];
        uint64_t lanes = radii->next[vertex] & ~radii->seen[vertex];
        live |= lanes;
        arrivals += (uint64_t)__builtin_popcountll(lanes);
        arcs += radii->degree[vertex];
        radii->seen[vertex] |= lanes;
        if (radii->radius[vertex] <= radii->level) {
            radii->radius[vertex] = radii->level + 1;
        }
    }
    RELAXED_OR(&radii->live, live);
    RELAXED_ADD(&radii->frontier_arcs, arcs);
    RELAXED_ADD(&radii->arrivals, arrivals);
}

static void find_unfinished(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct radii *radii = worker->data;
    uint64_t arcs = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (radii->live & ~radii->seen[vertex]) {
            gs_set_add(worker, radii->unfinished, (gs_vertex)vertex);
            arcs += radii->degree[vertex];
        }
    }
    RELAXED_ADD(&radii->unfinished_arcs, arcs);
}

static bool should_pull(struct gs_job *job, struct radii *radii)
{
    if (radii->frontier_arcs < job->graph->vertices) {
        return false;
    }
    radii->unfinished_arcs = 0;
    gs_set_clear(radii->unfinished);
    gs_step_sweep(job, job->graph->vertices, find_unfinished, radii);
    return radii->frontier_arcs * PUSH_COST > radii->unfinished_arcs;
}

static void clear_lanes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct radii *radii = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        radii->seen[vertex] = radii->next[vertex] = 0;
    }
}

static void search_batch(struct gs_job *job, struct radii *radii, struct sources *sources)
{
    uint64_t vertices = job->graph->vertices;
    uint64_t taken = sources->taken;
    gs_vertex batch[LANES];
    for (unsigned lane = sources_take(sources, batch, LANES); lane-- > 0;) {
        reach(gs_job_worker(job), radii, batch[lane], (uint64_t)1 << lane);
    }
    radii->arrivals = 0;
    for (radii->level = 0; rounds_advance(radii->frontier) > 0; radii->level++) {
        uint64_t before = taken + radii->arrivals / vertices;
        radii->live = radii->frontier_arcs = 0;
        gs_step_each(job, radii->frontier[0], commit_level, radii);
        rounds_report_progress(job, before, taken + radii->arrivals / vertices, sources->count);
        if (should_pull(job, radii)) {
            gs_step_visit(job, radii->unfinished, GS_IN, pull, radii);
        } else {
            gs_step_visit(job, radii->frontier[0], GS_OUT, push, radii);
        }
    }
    gs_job_progress(job, (double)sources->taken / (double)sources->count);
}

/* Until this step, radii are stored plus one, so that 0 means unreached. */
static void finish_radii(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct radii *radii = worker->data;
    uint64_t reached = 0;
    uint32_t greatest = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        uint32_t radius = radii->radius[vertex];
        radii->radius[vertex] = radius > 0 ? radius - 1 : GS_NONE;
        reached += radius > 0;
        greatest = radius > greatest + 1 ? radius - 1 : greatest;
    }
    RELAXED_ADD(&radii->reached, reached);
    relaxed_max32(&radii->greatest, greatest);
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct sources sources = sources_choose(job, LANES);
    struct radii radii = {.radius = job->values};
    radii.seen = gs_job_alloc(job, vertices, sizeof *radii.seen);
    radii.next = gs_job_alloc(job, vertices, sizeof *radii.next);
    radii.degree = gs_job_alloc(job, vertices, sizeof *radii.degree);
    radii.frontier[0] = gs_set_create(job);
    radii.frontier[1] = gs_set_create(job);
    radii.unfinished = gs_set_create(job);
    gs_graph_degrees(job, GS_BOTH, radii.degree);
    while (sources.taken < sources.count) {
        if (sources.taken > 0) {
            gs_step_sweep(job, vertices, clear_lanes, &radii);
        }
        search_batch(job, &radii, &sources);
    }
    gs_step_sweep(job, vertices, finish_radii, &radii);
    gs_summary_number(job, "sources", (double)sources.count);
    gs_summary_number(job, "reached", (double)radii.reached);
    gs_summary_number(job, "diameter_at_least", radii.greatest);
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    needs->bytes = job->graph->vertices * (2 * sizeof(uint64_t) + sizeof(uint32_t));
    needs->sets = 3;
    sources_plan(job, LANES, needs);
    warn_if_weighted(job, needs,
                     "The graph has edge weights, but radii ignores them and counts hops; use sssp "
                     "for distances by weight.");
}

static const struct gs_param params[] = {
    SOURCES_PARAMS("Or from so many random ones; 64 if neither is given"),
};

const struct gs_algorithm radii_algorithm = {
    .version = GS_VERSION,
    .name = "radii",
    .help = "Eccentricity estimates: the most hops from any of the sources",
    .value_name = "radius",
    .value_type = GS_VALUE_COUNT,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .run = run,
};
