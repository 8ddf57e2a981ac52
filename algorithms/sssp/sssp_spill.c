/* Shortest paths, a window at a time. The head, which has the hubs, is always in memory. Each other
 * window that has mail joins it in turn, and the two are relaxed until nothing in them changes,
 * near vertices first as in sssp_kernel.c. Offers to the rest wait in the log for the next round.
 */
#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search_spill.h"
#include "algorithms/sssp/sssp.h"

struct tally {
    _Alignas(CACHE_LINE) uint64_t nearest; /* of the vertices that it made wait */
    uint64_t edges;
};

struct relaxation {
    struct gs_job *job;
    struct window head;
    struct window window;
    uint64_t *head_cells;
    uint64_t *cells;
    struct gs_log *log;
    struct gs_set *waiting; /* changed, and not relaxed since */
    struct gs_set *active;
    struct gs_set *spare;
    struct tally *tallies; /* by worker */

    gs_vertex target;
    uint64_t horizon; /* a lower nearness does not matter */
    uint64_t bucket;  /* the lowest nearness in it */
};

/* NULL if it is on disk. */
ALWAYS_INLINE uint64_t *cell_of(const struct relaxation *state, gs_vertex vertex)
{
    return vertex < state->head.end            ? &state->head_cells[vertex]
           : window_has(state->window, vertex) ? &state->cells[vertex - state->window.first]
                                               : NULL;
}

static void make_wait(struct gs_worker *worker, const struct relaxation *state, gs_vertex vertex,
                      uint64_t nearness)
{
    struct tally *tally = &state->tallies[worker->number];
    tally->nearest = MAX(tally->nearest, nearness);
    gs_set_add(worker, state->waiting, vertex);
}

ALWAYS_INLINE void offer(struct gs_worker *worker, const struct relaxation *state, gs_vertex vertex,
                         uint64_t nearness)
{
    uint64_t *cell = cell_of(state, vertex);
    if (nearness < state->horizon) {
        return;
    }
    if (!cell) {
        gs_log_send(worker, state->log, vertex, &nearness);
    } else if (column_raise(cell, nearness) < nearness) {
        make_wait(worker, state, vertex, nearness);
    }
}

static void take_offers(struct gs_worker *worker, const void *records, size_t count)
{
    const struct relaxation *state = worker->data;
    const struct letter *letters = records;
    for (size_t i = 0; i < count; i++) {
        if (window_has(state->window, letters[i].target)) {
            offer(worker, state, letters[i].target, letters[i].cell);
        }
    }
}

static void relax(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct relaxation state = *(const struct relaxation *)worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        double distance = distance_of_nearness(
            __atomic_load_n(cell_of(&state, lists->owner[list]), __ATOMIC_RELAXED));
        for (uint32_t entry = lists->start[list], end = lists->start[list + 1]; entry < end;
             entry++) {
            offer(worker, &state, lists->neighbor[entry],
                  distance_to_nearness(distance + lists->weight[entry]));
        }
    }
    state.tallies[worker->number].edges += lists->start[lists->count] - lists->start[0];
}

static void fill_bucket(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct relaxation *state = worker->data;
    for (size_t i = 0; i < count; i++) {
        uint64_t nearness = *cell_of(state, vertices[i]);
        if (nearness >= state->bucket) {
            gs_set_add(worker, state->active, vertices[i]);
        } else if (nearness >= state->horizon) {
            make_wait(worker, state, vertices[i], nearness);
        }
    }
}

static struct tally collect_tallies(const struct relaxation *state)
{
    struct tally total = {0};
    for (struct tally *each = state->tallies; each < state->tallies + state->job->workers; each++) {
        total.nearest = MAX(total.nearest, each->nearest);
        total.edges += each->edges;
        *each = (struct tally){0};
    }
    return total;
}

static void settle(struct relaxation *state)
{
    struct gs_job *job = state->job;
    const struct graph_facts *graph = hosting_facts(job);
    /* Where every visit reads the whole graph, few steps matter more than few relaxations. */
    double usual = graph->compact && !graph->directed ? INFINITY : search_bucket_width(graph);
    for (double width = usual; gs_set_count(state->waiting) > 0; gs_job_progress(job, -1)) {
        const uint64_t *target = state->target == GS_NONE ? NULL : cell_of(state, state->target);
        state->horizon = target ? *target : state->horizon;
        struct tally last = collect_tallies(state);
        /* It widens while sorting the waiting vertices costs more than relaxing those in it. */
        width = fmax(usual, last.edges < gs_set_count(state->waiting) / 2 ? 2 * width : width / 2);
        state->bucket =
            MAX(distance_to_nearness(distance_of_nearness(last.nearest) + width), state->horizon);

        struct gs_set *sorted = state->waiting;
        state->waiting = state->spare;
        state->spare = sorted;
        gs_step_each(job, sorted, fill_bucket, state);
        gs_set_clear(sorted);
        gs_step_visit(job, state->active, GS_OUT | GS_WEIGHTS, relax, state);
        gs_set_clear(state->active);
    }
}

static void find_distances(struct gs_job *job, const struct search *search,
                           struct column *distances)
{
    struct relaxation state = {job, .target = search->target};
    state.log = gs_log_create(job, COLUMN_CELL);
    state.waiting = gs_set_create(job);
    state.active = gs_set_create(job);
    state.spare = gs_set_create(job);
    state.tallies = gs_job_alloc(job, job->workers, sizeof *state.tallies);
    uint64_t span = window_span(job, gs_job_room(job), 2 * COLUMN_CELL);
    state.head = window_at(job, 0, span);
    state.head_cells = gs_job_alloc(job, span, COLUMN_CELL);
    state.cells = gs_job_alloc(job, span, COLUMN_CELL);

    offer(gs_job_worker(job), &state, search->source, distance_to_nearness(0));
    settle(&state);
    while (hosting_begin_delivery(state.log)) {
        WINDOWS_EACH (window, job, state.head.end, job->graph->vertices, span) {
            if (hosting_has_messages(state.log, window.first, window.end)) {
                state.window = window;
                column_read(distances, window, state.cells);
                hosting_drain(state.log, window.first, window.end, take_offers, &state);
                settle(&state);
                column_write(distances, window, state.cells);
            }
        }
    }
    column_write(distances, state.head, state.head_cells);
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
