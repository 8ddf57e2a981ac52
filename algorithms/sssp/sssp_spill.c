/* Shortest paths with the distances on disk, a window at a time. The first window (the head) has
 * the hubs, and is always in memory. Each other window that has messages is loaded in turn. It and
 * the head are then relaxed until nothing in them changes, near vertices first as in sssp_kernel.c.
 * Distances for vertices in the other windows wait in a spill_queue. */
#include <float.h>

#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search_spill.h"
#include "algorithms/common/spill_queue.h"
#include "algorithms/sssp/sssp.h"

struct worker_totals {
    /* The greatest encoded distance of the vertices that this worker added to `waiting`. */
    _Alignas(CACHE_LINE) uint64_t nearest;
    double farthest; /* the greatest distance of those that it put in the bucket */
    uint64_t edges;
    uint64_t repeats; /* how often it lowered a distance that was within the bucket already */
};

struct state {
    struct gs_job *job;
    struct window head;
    struct window window;
    uint64_t *head_cells;
    uint64_t *cells;
    struct spill_queue *queue;
    struct gs_set *waiting; /* the vertices that changed and have not been relaxed since */
    struct gs_set *active;
    struct gs_set *spare;
    struct worker_totals *worker_totals; /* by worker */

    gs_vertex target;
    uint64_t cutoff; /* vertices with a lower encoded distance are farther than the target */
    uint64_t bucket; /* the lowest encoded distance in the bucket */
    double least_width;
};

/* Returns NULL if the vertex's cell is on disk. */
ALWAYS_INLINE uint64_t *cell_of(const struct state *state, gs_vertex vertex)
{
    return vertex < state->head.end            ? &state->head_cells[vertex]
           : window_has(state->window, vertex) ? &state->cells[vertex - state->window.first]
                                               : NULL;
}

static void add_waiting(struct gs_worker *worker, const struct state *state, gs_vertex vertex,
                        uint64_t encoded_distance)
{
    struct worker_totals *totals = &state->worker_totals[worker->number];
    totals->nearest = MAX(totals->nearest, encoded_distance);
    gs_set_add(worker, state->waiting, vertex);
}

ALWAYS_INLINE void offer(struct gs_worker *worker, const struct state *state, gs_vertex vertex,
                         uint64_t encoded_distance)
{
    uint64_t *cell = cell_of(state, vertex);
    if (encoded_distance < state->cutoff) {
        return;
    }
    if (!cell) {
        spill_queue_send(worker, state->queue, vertex, &encoded_distance);
        return;
    }
    uint64_t old = cell_atomic_max(cell, encoded_distance);
    if (old < encoded_distance) {
        state->worker_totals[worker->number].repeats += old >= state->bucket;
        add_waiting(worker, state, vertex, encoded_distance);
    }
}

static void take_offers(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    const struct cell_message *messages = records;
    for (size_t i = 0; i < count; i++) {
        if (window_has(state->window, messages[i].target)) {
            offer(worker, state, messages[i].target, messages[i].cell);
        }
    }
}

static void relax(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state state = *(const struct state *)worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        double distance =
            distance_decode(__atomic_load_n(cell_of(&state, lists->owner[list]), __ATOMIC_RELAXED));
        for (uint32_t entry = lists->start[list], end = lists->start[list + 1]; entry < end;
             entry++) {
            offer(worker, &state, lists->neighbor[entry],
                  distance_encode(distance + lists->weight[entry]));
        }
    }
    state.worker_totals[worker->number].edges += lists->start[lists->count] - lists->start[0];
}

static void fill_bucket(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct state *state = worker->data;
    struct worker_totals *totals = &state->worker_totals[worker->number];
    for (size_t i = 0; i < count; i++) {
        uint64_t encoded_distance = *cell_of(state, vertices[i]);
        if (encoded_distance >= state->bucket) {
            totals->farthest = MAX(totals->farthest, distance_decode(encoded_distance));
            gs_set_add(worker, state->active, vertices[i]);
        } else if (encoded_distance >= state->cutoff) {
            add_waiting(worker, state, vertices[i], encoded_distance);
        }
    }
}

static struct worker_totals collect_totals(const struct state *state)
{
    struct worker_totals total = {0};
    for (struct worker_totals *each = state->worker_totals;
         each < state->worker_totals + state->job->workers; each++) {
        total.nearest = MAX(total.nearest, each->nearest);
        total.farthest = MAX(total.farthest, each->farthest);
        total.edges += each->edges;
        total.repeats += each->repeats;
        *each = (struct worker_totals){0};
    }
    return total;
}

/* The usual width follows the mean weight, which a few huge weights make far too great. So the
 * least width shrinks while many vertices of a bucket must be relaxed again. `spread` is how far
 * apart the bucket's distances were. */
static void adapt_least_width(struct state *state, uint64_t relaxed, uint64_t repeats,
                              double spread)
{
    if (repeats > relaxed / 4 && spread > 0) {
        state->least_width = fmax(fmin(state->least_width, spread) * 0.75, DBL_MIN);
    } else if (repeats <= relaxed / 8) {
        state->least_width =
            fmin(state->least_width * 1.25, search_bucket_width(hosting_facts(state->job)));
    }
}

/* Relaxes the waiting vertices that are at most `limit` away, and returns their number. */
static uint64_t relax_bucket(struct state *state, double limit)
{
    struct gs_job *job = state->job;
    const uint64_t *target = state->target == GS_NONE ? NULL : cell_of(state, state->target);
    state->cutoff = target ? *target : state->cutoff;
    state->bucket = MAX(distance_encode(limit), state->cutoff);

    struct gs_set *candidates = state->waiting;
    state->waiting = state->spare;
    state->spare = candidates;
    gs_step_each(job, candidates, fill_bucket, state);
    gs_set_clear(candidates);
    uint64_t count = gs_set_count(state->active);
    gs_step_visit(job, state->active, GS_OUT | GS_WEIGHTS, relax, state);
    gs_set_clear(state->active);
    return count;
}

static void relax_loaded(struct state *state)
{
    const struct graph_facts *graph = hosting_facts(state->job);
    /* On an undirected compact graph every visit reads the whole graph, so saving steps matters
     * more than saving relaxations. */
    bool takes_all = graph->compact && !graph->directed;
    struct worker_totals last = collect_totals(state);
    for (double width = state->least_width; gs_set_count(state->waiting) > 0;) {
        double nearest = distance_decode(last.nearest);
        uint64_t relaxed = relax_bucket(state, takes_all ? INFINITY : nearest + width);
        state->queue->visited += relaxed;
        last = collect_totals(state);
        adapt_least_width(state, relaxed, last.repeats, last.farthest - nearest);
        /* The bucket widens while partitioning the waiting vertices costs more than relaxing the
         * edges of those in the bucket. */
        bool widens = last.edges < gs_set_count(state->waiting) / 2;
        width =
            fmax(state->least_width, widens ? 2 * width : fmin(width / 2, last.farthest - nearest));
        gs_job_progress(state->job, -1);
    }
}

static void find_distances(struct gs_job *job, const struct search *search,
                           struct spill_column *distances)
{
    struct state state = {job, .target = search->target};
    state.least_width = search_bucket_width(hosting_facts(job));
    state.queue = spill_queue_create(job, COLUMN_CELL);
    state.waiting = gs_set_create(job);
    state.active = gs_set_create(job);
    state.spare = gs_set_create(job);
    state.worker_totals = gs_job_alloc(job, job->workers, sizeof *state.worker_totals);
    uint64_t span = window_span(job, gs_job_room(job), 2 * COLUMN_CELL);
    state.head = window_at(job, 0, span);
    state.head_cells = gs_job_alloc(job, span, COLUMN_CELL);
    state.cells = gs_job_alloc(job, span, COLUMN_CELL);
    state.queue->first = state.head.end;
    state.queue->span = span;

    offer(gs_job_worker(job), &state, search->source, distance_encode(0));
    relax_loaded(&state);
    while (spill_queue_next(state.queue, &state.window)) {
        spill_column_read(distances, state.window, state.cells);
        spill_queue_drain(state.queue, take_offers, &state);
        relax_loaded(&state);
        spill_column_write(distances, state.window, state.cells);
    }
    spill_column_write(distances, state.head, state.head_cells);
    gs_job_free(job, state.queue);
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    search_spill_plan(job, plan, job->graph->weighted);
}

static void run(struct gs_job *job)
{
    bool weighted = job->graph->weighted;
    search_spill_run(job, (struct search){.max_depth = UINT32_MAX, .weighted = weighted},
                     weighted ? find_distances : bfs_spill_find_distances);
}

const struct gs_algorithm sssp_spilling = {
    .name = "sssp",
    .param_count = SEARCH_TARGET + 1,
    .plan = plan,
    .run = run,
};
