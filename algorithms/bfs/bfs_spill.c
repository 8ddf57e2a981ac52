/* Breadth-first search with its depths on disk and only bitmaps in memory. When a vertex is
 * reached, its depth is sent to it once, and waits in the log until the search is over. So the cost
 * of a level depends only on its frontier. */
#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search_spill.h"

/* A level pulls if its frontier has more than 1 / PULL_RATIO as many vertices as are still
 * unseen. */
#define PULL_RATIO 4

struct state {
    uint64_t *seen;
    struct gs_set *frontier;
    struct gs_set *next;
    struct gs_log *log;
    uint64_t encoded_distance; /* of the next level */

    struct window window;
    uint64_t *cells;
};

ALWAYS_INLINE bool is_seen(const uint64_t *seen, gs_vertex vertex)
{
    return __atomic_load_n(&seen[vertex / 64], __ATOMIC_RELAXED) >> vertex % 64 & 1;
}

/* Marks the vertex as seen and logs its depth. Returns false if it was seen already. */
static bool mark_seen(struct gs_worker *worker, const struct state *state, gs_vertex vertex)
{
    uint64_t bit = (uint64_t)1 << vertex % 64;
    if (__atomic_fetch_or(&state->seen[vertex / 64], bit, __ATOMIC_RELAXED) & bit) {
        return false;
    }
    gs_log_send(worker, state->log, vertex, &state->encoded_distance);
    return true;
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    const uint64_t *seen = state->seen;
    for (uint32_t entry = lists->start[0], end = lists->start[lists->count]; entry < end; entry++) {
        gs_vertex vertex = lists->neighbor[entry];
        if (!is_seen(seen, vertex) && mark_seen(worker, state, vertex)) {
            gs_set_add(worker, state->next, vertex);
        }
    }
}

static void find_unseen(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (!is_seen(state->seen, (gs_vertex)vertex)) {
            gs_set_add(worker, state->frontier, (gs_vertex)vertex);
        }
    }
}

/* A seen vertex with an edge to an unseen one must be in the last level, so `seen` can stand in for
 * the frontier. */
static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            if (is_seen(state->seen, lists->neighbor[entry])) {
                gs_set_add(worker, state->next, lists->owner[list]);
                break;
            }
        }
    }
}

static void mark_all_seen(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        mark_seen(worker, worker->data, vertices[i]);
    }
}

static void search_level(struct gs_job *job, struct state *state, uint64_t unseen)
{
    if (hosting_facts(job)->compact || gs_set_count(state->frontier) <= unseen / PULL_RATIO ||
        gs_set_count(state->frontier) < job->graph->vertices / 64) {
        gs_step_visit(job, state->frontier, GS_OUT, push, state);
    } else {
        gs_set_clear(state->frontier);
        gs_step_sweep(job, job->graph->vertices, find_unseen, state);
        gs_step_visit(job, state->frontier, GS_IN, pull, state);
        gs_step_each(job, state->next, mark_all_seen, state);
    }
    struct gs_set *previous = state->frontier;
    gs_set_clear(previous);
    state->frontier = state->next;
    state->next = previous;
}

static void take_depths(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    const struct cell_message *messages = records;
    for (size_t i = 0; i < count; i++) {
        if (window_has(state->window, messages[i].target)) {
            state->cells[messages[i].target - state->window.first] = messages[i].cell;
        }
    }
}

static void store_depths(struct gs_job *job, struct state *state, struct spill_column *distances)
{
    uint64_t span = window_span(job, gs_job_room(job), COLUMN_CELL);
    state->cells = gs_job_alloc(job, span, COLUMN_CELL);
    hosting_begin_delivery(state->log);
    WINDOWS_EACH (window, job, 0, job->graph->vertices, span) {
        if (hosting_has_messages(state->log, window.first, window.end)) {
            state->window = window;
            spill_column_read(distances, window, state->cells);
            hosting_drain(state->log, window.first, window.end, take_depths, state);
            spill_column_write(distances, window, state->cells);
        }
    }
}

void bfs_spill_find_distances(struct gs_job *job, const struct search *search,
                              struct spill_column *distances)
{
    uint64_t unseen = job->graph->vertices;
    struct state state = {.encoded_distance = distance_encode(0)};
    state.log = gs_log_create(job, COLUMN_CELL);
    state.seen = gs_job_alloc(job, bitmap_bytes(unseen), 1);
    state.frontier = gs_set_create(job);
    state.next = gs_set_create(job);
    mark_seen(gs_job_worker(job), &state, search->source);
    gs_set_add(gs_job_worker(job), state.frontier, search->source);
    for (uint32_t depth = 0;
         depth < search->max_depth && gs_set_count(state.frontier) > 0 &&
         (search->target == VERTEX_NONE || !is_seen(state.seen, search->target));
         depth++) {
        unseen -= gs_set_count(state.frontier);
        state.encoded_distance = distance_encode(depth + 1.0);
        search_level(job, &state, unseen);
        gs_job_progress(job, -1);
    }
    gs_job_free(job, state.seen);
    store_depths(job, &state, distances);
    gs_job_free(job, state.log);
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    search_spill_plan(job, plan, false);
}

static void run(struct gs_job *job)
{
    double depth =
        gs_param_given(job, SEARCH_MAX_DEPTH) ? gs_param_number(job, SEARCH_MAX_DEPTH) : UINT32_MAX;
    search_spill_run(job, (struct search){.max_depth = (uint32_t)depth, .histogram = true},
                     bfs_spill_find_distances);
}

const struct gs_algorithm bfs_spilling = {
    .name = "bfs",
    .param_count = SEARCH_MAX_DEPTH + 1,
    .plan = plan,
    .run = run,
};
