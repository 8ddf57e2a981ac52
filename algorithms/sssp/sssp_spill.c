/* Shortest paths with the distances on disk, a window at a time. The first window (the head) has
 * the hubs, and is always in memory. Each other window that has messages is loaded in turn. It and
 * the head are then relaxed until nothing in them changes, near vertices first as in sssp_kernel.c.
 * Distances for vertices in the other windows wait in the log for the next round. */
#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search_spill.h"
#include "algorithms/sssp/sssp.h"

struct worker_totals {
    /* The greatest encoded distance of the vertices that this worker added to `waiting`. */
    _Alignas(CACHE_LINE) uint64_t nearest;
    uint64_t edges;
};

struct state {
    struct gs_job *job;
    struct window head;
    struct window window;
    uint64_t *head_cells;
    uint64_t *cells;
    struct gs_log *log;
    struct gs_set *waiting; /* the vertices that changed and have not been relaxed since */
    struct gs_set *active;
    struct gs_set *spare;
    struct worker_totals *worker_totals; /* by worker */

    gs_vertex target;
    uint64_t cutoff; /* vertices with a lower encoded distance are farther than the target */
    uint64_t bucket; /* the lowest encoded distance in the bucket */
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
        gs_log_send(worker, state->log, vertex, &encoded_distance);
    } else if (cell_atomic_max(cell, encoded_distance) < encoded_distance) {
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
    for (size_t i = 0; i < count; i++) {
        uint64_t encoded_distance = *cell_of(state, vertices[i]);
        if (encoded_distance >= state->bucket) {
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
        total.edges += each->edges;
        *each = (struct worker_totals){0};
    }
    return total;
}

static void relax_loaded(struct state *state)
{
    struct gs_job *job = state->job;
    const struct graph_facts *graph = hosting_facts(job);
    /* On an undirected compact graph every visit reads the whole graph, so saving steps matters
     * more than saving relaxations. */
    double usual = graph->compact && !graph->directed ? INFINITY : search_bucket_width(graph);
    for (double width = usual; gs_set_count(state->waiting) > 0; gs_job_progress(job, -1)) {
        const uint64_t *target = state->target == GS_NONE ? NULL : cell_of(state, state->target);
        state->cutoff = target ? *target : state->cutoff;
        struct worker_totals last = collect_totals(state);
        /* The bucket widens while partitioning the waiting vertices costs more than relaxing the
         * edges of those in the bucket. */
        width = fmax(usual, last.edges < gs_set_count(state->waiting) / 2 ? 2 * width : width / 2);
        state->bucket = MAX(distance_encode(distance_decode(last.nearest) + width), state->cutoff);

        struct gs_set *candidates = state->waiting;
        state->waiting = state->spare;
        state->spare = candidates;
        gs_step_each(job, candidates, fill_bucket, state);
        gs_set_clear(candidates);
        gs_step_visit(job, state->active, GS_OUT | GS_WEIGHTS, relax, state);
        gs_set_clear(state->active);
    }
}

static void find_distances(struct gs_job *job, const struct search *search,
                           struct spill_column *distances)
{
    struct state state = {job, .target = search->target};
    state.log = gs_log_create(job, COLUMN_CELL);
    state.waiting = gs_set_create(job);
    state.active = gs_set_create(job);
    state.spare = gs_set_create(job);
    state.worker_totals = gs_job_alloc(job, job->workers, sizeof *state.worker_totals);
    uint64_t span = window_span(job, gs_job_room(job), 2 * COLUMN_CELL);
    state.head = window_at(job, 0, span);
    state.head_cells = gs_job_alloc(job, span, COLUMN_CELL);
    state.cells = gs_job_alloc(job, span, COLUMN_CELL);

    offer(gs_job_worker(job), &state, search->source, distance_encode(0));
    relax_loaded(&state);
    while (hosting_begin_delivery(state.log)) {
        WINDOWS_EACH (window, job, state.head.end, job->graph->vertices, span) {
            if (hosting_has_messages(state.log, window.first, window.end)) {
                state.window = window;
                spill_column_read(distances, window, state.cells);
                hosting_drain(state.log, window.first, window.end, take_offers, &state);
                relax_loaded(&state);
                spill_column_write(distances, window, state.cells);
            }
        }
    }
    spill_column_write(distances, state.head, state.head_cells);
    gs_job_free(job, state.log);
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
