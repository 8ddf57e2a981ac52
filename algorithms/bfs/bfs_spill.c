/* Breadth-first search on bits alone. A vertex's depth is sent to it once, and waits in the log
 * until the search is over, so a level costs what its frontier costs. */
#include "algorithms/bfs/bfs.h"
#include "algorithms/common/search_spill.h"

/* A level pulls if its frontier has more than this part of the vertices that are left. */
#define PULL_RATIO 4

struct flood {
    uint64_t *seen;
    struct gs_set *frontier;
    struct gs_set *next;
    struct gs_log *log;
    uint64_t nearness; /* of the next level */

    struct window window;
    uint64_t *cells;
};

ALWAYS_INLINE bool is_seen(const uint64_t *seen, gs_vertex vertex)
{
    return __atomic_load_n(&seen[vertex / 64], __ATOMIC_RELAXED) >> vertex % 64 & 1;
}

/* Returns whether this call was the first for the vertex. */
static bool claim(struct gs_worker *worker, const struct flood *flood, gs_vertex vertex)
{
    uint64_t bit = (uint64_t)1 << vertex % 64;
    if (__atomic_fetch_or(&flood->seen[vertex / 64], bit, __ATOMIC_RELAXED) & bit) {
        return false;
    }
    gs_log_send(worker, flood->log, vertex, &flood->nearness);
    return true;
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct flood *flood = worker->data;
    const uint64_t *seen = flood->seen;
    for (uint32_t entry = lists->start[0], end = lists->start[lists->count]; entry < end; entry++) {
        gs_vertex vertex = lists->neighbor[entry];
        if (!is_seen(seen, vertex) && claim(worker, flood, vertex)) {
            gs_set_add(worker, flood->next, vertex);
        }
    }
}

static void find_unseen(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct flood *flood = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (!is_seen(flood->seen, (gs_vertex)vertex)) {
            gs_set_add(worker, flood->frontier, (gs_vertex)vertex);
        }
    }
}

/* Whatever is seen and leads to a vertex that is not, is in the last level. */
static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct flood *flood = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        for (uint32_t entry = lists->start[list]; entry < lists->start[list + 1]; entry++) {
            if (is_seen(flood->seen, lists->neighbor[entry])) {
                gs_set_add(worker, flood->next, lists->owner[list]);
                break;
            }
        }
    }
}

static void claim_all(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        claim(worker, worker->data, vertices[i]);
    }
}

static void advance(struct gs_job *job, struct flood *flood, uint64_t unseen)
{
    if (hosting_facts(job)->compact || gs_set_count(flood->frontier) <= unseen / PULL_RATIO ||
        gs_set_count(flood->frontier) < job->graph->vertices / 64) {
        gs_step_visit(job, flood->frontier, GS_OUT, push, flood);
    } else {
        gs_set_clear(flood->frontier);
        gs_step_sweep(job, job->graph->vertices, find_unseen, flood);
        gs_step_visit(job, flood->frontier, GS_IN, pull, flood);
        gs_step_each(job, flood->next, claim_all, flood);
    }
    struct gs_set *spent = flood->frontier;
    gs_set_clear(spent);
    flood->frontier = flood->next;
    flood->next = spent;
}

static void take_depths(struct gs_worker *worker, const void *records, size_t count)
{
    const struct flood *flood = worker->data;
    const struct letter *letters = records;
    for (size_t i = 0; i < count; i++) {
        if (window_has(flood->window, letters[i].target)) {
            flood->cells[letters[i].target - flood->window.first] = letters[i].cell;
        }
    }
}

static void store_depths(struct gs_job *job, struct flood *flood, struct column *distances)
{
    uint64_t span = window_span(job, gs_job_room(job), COLUMN_CELL);
    flood->cells = gs_job_alloc(job, span, COLUMN_CELL);
    hosting_begin_delivery(flood->log);
    WINDOWS_EACH (window, job, 0, job->graph->vertices, span) {
        if (hosting_has_messages(flood->log, window.first, window.end)) {
            flood->window = window;
            column_read(distances, window, flood->cells);
            hosting_drain(flood->log, window.first, window.end, take_depths, flood);
            column_write(distances, window, flood->cells);
        }
    }
}

void bfs_spill_find_distances(struct gs_job *job, const struct search *search,
                              struct column *distances)
{
    uint64_t unseen = job->graph->vertices;
    struct flood flood = {.nearness = distance_to_nearness(0)};
    flood.log = gs_log_create(job, COLUMN_CELL);
    flood.seen = gs_job_alloc(job, bitmap_bytes(unseen), 1);
    flood.frontier = gs_set_create(job);
    flood.next = gs_set_create(job);
    claim(gs_job_worker(job), &flood, search->source);
    gs_set_add(gs_job_worker(job), flood.frontier, search->source);
    for (uint32_t depth = 0;
         depth < search->max_depth && gs_set_count(flood.frontier) > 0 &&
         (search->target == VERTEX_NONE || !is_seen(flood.seen, search->target));
         depth++) {
        unseen -= gs_set_count(flood.frontier);
        flood.nearness = distance_to_nearness(depth + 1.0);
        advance(job, &flood, unseen);
        gs_job_progress(job, -1);
    }
    gs_job_free(job, flood.seen);
    store_depths(job, &flood, distances);
    gs_job_free(job, flood.log);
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
