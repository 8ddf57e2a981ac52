/* Triangle counting, and the local clustering coefficient (lcc).
 *
 * A table gives each vertex a row that lists its neighbours of higher degree. No row is longer than
 * about the square root of the number of arcs. Call a triangle's corners lowest, middle and top, by
 * degree. The triangle is found once, at its lowest corner, whose row has the middle corner and
 * shares the top corner with the middle corner's row. The middle corners' rows are held in memory a
 * window at a time, and all rows are scanned against each window. */
#include <string.h>

#include "shared.h"

#define MAX_CACHE_SIZE 16384U
#define SLICES 16U /* a scan is split into this many parts, to report progress */

/* A count that a worker has yet to add to a vertex. Most triangles meet at a few hubs, and updating
 * their shared counts every time would be slow. */
struct pending_count {
    uint64_t amount;
    gs_vertex vertex;
};

/* One worker's state. Its bitmaps are clear between rows. */
struct worker_state {
    uint64_t *in_row;
    uint64_t *twice; /* the vertices that are in the row twice */
    struct pending_count *cache;
    gs_vertex *tops;
    __extension__ unsigned __int128 closed, pairs, coefficients;
};

struct state {
    /* If set, a vertex counts the arcs between its neighbours, not its triangles. A neighbour that
     * is joined in both directions then appears twice in a row, in adjacent entries. */
    bool by_arcs;
    uint32_t *degrees;
    uint64_t *looped;
    uint64_t *counts; /* stored in the result's array until the end */
    struct worker_state *locals;
    uint32_t cache_mask;
    struct gs_log *log;

    const uint64_t *starts;
    const gs_vertex *window;
    uint64_t first;
    uint64_t end;
};

static uint64_t longest_row(const struct gs_graph *graph)
{
    uint64_t bound = (uint64_t)sqrt((double)graph->arcs) + 1;
    return (graph->directed ? 2 : 1) * (bound < graph->max_degree ? bound : graph->max_degree);
}

static uint32_t cache_size(const struct gs_graph *graph)
{
    uint32_t count = 4;
    while (count < MAX_CACHE_SIZE && count < graph->vertices) {
        count *= 2;
    }
    return count;
}

/* The words of a bitmap of the vertices, rounded up to whole cache lines. */
static uint64_t bitmap_words(const struct gs_graph *graph)
{
    return (graph->vertices / 512 + 1) * 8;
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    const struct gs_graph *graph = job->graph;
    uint64_t bitmap = bitmap_words(graph) * sizeof(uint64_t);
    plan->bytes = graph->vertices * sizeof(uint32_t) + bitmap;
    plan->worker_bytes = sizeof(struct worker_state) + 2 * bitmap +
                         cache_size(graph) * sizeof(struct pending_count) +
                         (longest_row(graph) + 1) * sizeof(gs_vertex) + 64;
    plan->logs = plan->tables = 1;
    plan->message_size = sizeof(gs_vertex);
    plan->messages = plan->table_messages = graph->directed ? graph->arcs : graph->arcs / 2;
    plan->inbox = longest_row(graph);
}

static void set_bit(uint64_t *bits, gs_vertex vertex)
{
    bits[vertex / 64] |= (uint64_t)1 << vertex % 64;
}

/* --- The table --- */

static uint64_t order_key(const struct state *state, gs_vertex vertex)
{
    return (uint64_t)state->degrees[vertex] << 32 | (uint32_t)~vertex;
}

static void orient(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    bool directed = worker->job->graph->directed;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        uint64_t own = order_key(state, owner);
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1]; entry++) {
            gs_vertex other = lists->neighbor[entry];
            if (order_key(state, other) > own) {
                gs_log_send(worker, state->log, owner, &other);
            } else if (other == owner) {
                RELAXED_OR(&state->looped[owner / 64], (uint64_t)1 << owner % 64);
            } else if (directed) {
                gs_log_send(worker, state->log, other, &owner);
            }
        }
    }
}

static void clear_marks(const struct worker_state *local, const gs_vertex *row, size_t count,
                        bool twice)
{
    for (size_t i = 0; i < count; i++) {
        local->in_row[row[i] / 64] = 0;
        if (twice) {
            local->twice[row[i] / 64] = 0;
        }
    }
}

/* Drops the repeats from a directed graph's row or, with `by_arcs`, puts equal entries side by
 * side. */
static size_t pair_arcs(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)vertex;
    const struct state *state = worker->data;
    const struct worker_state *local = &state->locals[worker->number];
    gs_vertex *row = messages;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (bits_test(local->in_row, row[i])) {
            set_bit(local->twice, row[i]);
        } else {
            set_bit(local->in_row, row[i]);
            row[kept++] = row[i];
        }
    }
    for (size_t end = count; state->by_arcs && kept < end;) {
        gs_vertex other = row[--kept];
        row[--end] = other;
        if (bits_test(local->twice, other)) {
            row[--end] = other;
        }
    }
    kept = state->by_arcs ? count : kept;
    clear_marks(local, row, kept, true);
    return kept;
}

/* Corrects the degrees, so that they count each neighbour once. */
static void discount_repeats(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                             size_t count)
{
    const struct state *state = worker->data;
    const gs_vertex *row = messages;
    uint32_t repeats = 0;
    for (size_t i = 1; i < count; i++) {
        if (row[i] == row[i - 1]) {
            RELAXED_SUB(&state->degrees[row[i]], 1);
            repeats++;
        }
    }
    RELAXED_SUB(&state->degrees[vertex], repeats);
}

/* --- Counting --- */

static void flush_count(uint64_t *counts, const struct pending_count *pending)
{
    if (pending->amount > 0) {
        RELAXED_ADD(&counts[pending->vertex], pending->amount);
    }
}

static inline void add_count(uint64_t *counts, struct pending_count *cache, uint32_t mask,
                             gs_vertex vertex, uint64_t amount)
{
    struct pending_count *pending = &cache[vertex & mask];
    if (__builtin_expect(pending->vertex != vertex, 0)) {
        flush_count(counts, pending);
        *pending = (struct pending_count){0, vertex};
    }
    pending->amount += amount;
}

/* Copies the row's entries that are set in `marks` to `out`, with no branch to mispredict. */
static size_t intersect(const uint64_t *marks, const gs_vertex *row, size_t count, gs_vertex *out)
{
    size_t found = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        gs_vertex vertex = row[i];
        out[found] = vertex;
        found += bits_test(marks, vertex);
    }
    return found;
}

/* Finds the triangles on the edge from the marked row's owner to `middle`. That edge consists of
 * `arcs` arcs. Adds to the counts of the middle and top corners, and returns what to add to the
 * owner's count. */
static uint64_t count_on_edge(const struct state *state, const struct worker_state *local,
                              gs_vertex middle, unsigned arcs)
{
    const uint64_t *starts = state->starts;
    uint64_t *counts = state->counts;
    struct pending_count *cache = local->cache;
    uint32_t mask = state->cache_mask;
    gs_vertex *tops = local->tops;
    size_t found = intersect(local->in_row, state->window + (starts[middle] - starts[state->first]),
                             starts[middle + 1] - starts[middle], tops);
    uint64_t facing_middle = 0;
    if (state->by_arcs) {
        for (size_t i = 0; i < found; i++) {
            uint64_t fresh = i == 0 || tops[i] != tops[i - 1];
            add_count(counts, cache, mask, tops[i], fresh * arcs);
            facing_middle += fresh << bits_test(local->twice, tops[i]);
        }
    } else {
        for (size_t i = 0; i < found; i++) {
            add_count(counts, cache, mask, tops[i], 1);
        }
        facing_middle = found;
    }
    if (found > 0) {
        add_count(counts, cache, mask, middle, facing_middle);
    }
    return found;
}

static bool is_held(const struct state *state, gs_vertex vertex)
{
    return vertex - state->first < state->end - state->first;
}

static void count_row(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                      size_t count)
{
    const struct state *state = worker->data;
    const struct worker_state *local = &state->locals[worker->number];
    const gs_vertex *row = messages;
    size_t next = 0;
    while (next < count && !is_held(state, row[next])) {
        next++;
    }
    if (count < 2 || next == count) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        set_bit(i > 0 && row[i] == row[i - 1] ? local->twice : local->in_row, row[i]);
        __builtin_prefetch(&state->starts[row[i]]);
    }
    struct pending_count own = {0, vertex};
    while (next < count) {
        gs_vertex middle = row[next];
        unsigned arcs = next + 1 < count && row[next + 1] == middle ? 2 : 1;
        next += arcs;
        if (next < count && is_held(state, row[next])) {
            __builtin_prefetch(state->window +
                               (state->starts[row[next]] - state->starts[state->first]));
        }
        if (is_held(state, middle)) {
            own.amount += count_on_edge(state, local, middle, arcs);
        }
    }
    flush_count(state->counts, &own);
    clear_marks(local, row, count, state->by_arcs);
}

static void count_windows(struct gs_job *job, struct state *state, struct gs_table *table)
{
    uint64_t vertices = job->graph->vertices;
    const uint64_t *starts = state->starts = gs_table_starts(table);
    double entries = (double)starts[vertices];
    /* Each slice of a small table would be too short for several workers. */
    uint64_t slice = starts[vertices] / SLICES + (1U << 20);
    for (; starts[state->first] < starts[vertices]; state->first = state->end) {
        state->window = gs_table_hold(job, table, state->first, &state->end);
        double before = (double)starts[state->first];
        double held = (double)starts[state->end] - before;
        for (uint64_t first = 0, end = 0; first < vertices; first = end) {
            while (end < vertices && starts[end] - starts[first] < slice) {
                end = end + 256 < vertices ? end + 256 : vertices;
            }
            gs_table_scan(job, table, first, end, false, count_row, state);
            gs_job_progress(job, (before + held * (double)starts[end] / entries) / entries);
        }
    }
    for (unsigned i = 0; i < job->workers; i++) {
        for (uint32_t place = 0; place <= state->cache_mask; place++) {
            flush_count(state->counts, &state->locals[i].cache[place]);
        }
    }
}

static void count_triangles(struct gs_job *job, struct state *state)
{
    const struct gs_graph *graph = job->graph;
    state->counts = job->values;
    state->cache_mask = cache_size(graph) - 1;
    state->degrees = gs_job_alloc(job, graph->vertices, sizeof *state->degrees);
    state->looped = gs_job_alloc(job, bitmap_words(graph), sizeof(uint64_t));
    state->locals = gs_job_alloc(job, job->workers, sizeof *state->locals);
    for (struct worker_state *local = state->locals; local < state->locals + job->workers;
         local++) {
        local->in_row = gs_job_alloc(job, bitmap_words(graph), sizeof(uint64_t));
        local->twice = gs_job_alloc(job, bitmap_words(graph), sizeof(uint64_t));
        local->cache = gs_job_alloc(job, cache_size(graph), sizeof *local->cache);
        local->tops = gs_job_alloc(job, longest_row(graph) + 1, sizeof *local->tops);
    }
    state->log = gs_log_create(job, sizeof(gs_vertex));

    gs_graph_degrees(job, GS_BOTH, state->degrees);
    gs_step_visit(job, NULL, GS_OUT, orient, state);
    struct gs_table *table =
        gs_table_create(job, state->log, graph->directed ? pair_arcs : NULL, state);
    if (state->by_arcs) {
        gs_table_scan(job, table, 0, graph->vertices, false, discount_repeats, state);
    }
    count_windows(job, state, table);
}

/* --- The two algorithms --- */

/* Turns a vertex's count into its value, in the same place. */
static void store(const struct state *state, uint64_t vertex, double value)
{
    memcpy(&state->counts[vertex], &value, sizeof value);
}

static struct worker_state add_worker_totals(const struct gs_job *job, const struct state *state)
{
    struct worker_state sum = {0};
    for (unsigned i = 0; i < job->workers; i++) {
        sum.closed += state->locals[i].closed;
        sum.pairs += state->locals[i].pairs;
        sum.coefficients += state->locals[i].coefficients;
    }
    return sum;
}

static void finish_triangles(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    uint64_t closed = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        closed += state->counts[vertex];
        store(state, vertex, (double)state->counts[vertex]);
    }
    state->locals[worker->number].closed += closed;
}

static double value_if_any(const void *values, gs_vertex vertex)
{
    double value = ((const double *)values)[vertex];
    return value > 0 ? value : NAN;
}

static void run_triangles(struct gs_job *job)
{
    struct state state = {0};
    count_triangles(job, &state);
    gs_step_sweep(job, job->graph->vertices, finish_triangles, &state);
    gs_summary_number(job, "triangles", (double)add_worker_totals(job, &state).closed / 3);
    gs_summary_greatest(job, "top", value_if_any, job->values);
}

static void finish_lcc(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    struct worker_state local = state->locals[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        uint64_t loops = (uint64_t)bits_test(state->looped, (gs_vertex)vertex) << state->by_arcs;
        uint64_t neighbors = state->degrees[vertex] - loops;
        uint64_t pairs = neighbors < 2 ? 0 : neighbors * (neighbors - 1);
        uint64_t closed = state->counts[vertex] * (state->by_arcs ? 1 : 2);
        double coefficient = pairs > 0 ? (double)closed / (double)pairs : 0;
        store(state, vertex, coefficient);
        local.closed += closed;
        local.pairs += pairs;
        local.coefficients += (uint64_t)fixed_from(coefficient, 0x1p62);
    }
    state->locals[worker->number] = local;
}

static void run_lcc(struct gs_job *job)
{
    struct state state = {.by_arcs = job->graph->directed};
    count_triangles(job, &state);
    gs_step_sweep(job, job->graph->vertices, finish_lcc, &state);
    struct worker_state sum = add_worker_totals(job, &state);
    gs_summary_number(job, "mean",
                      (double)sum.coefficients / 0x1p62 / fmax((double)job->graph->vertices, 1));
    gs_summary_number(job, "transitivity", (double)sum.closed / fmax((double)sum.pairs, 1));
}

const struct gs_algorithm triangles_algorithm = {
    .version = GS_VERSION,
    .name = "triangles",
    .help = "Triangles through each vertex, direction and loops ignored",
    .value_name = "triangles",
    .value_type = GS_VALUE_REAL, /* a hub may be in more than 2^32 */
    .plan = plan,
    .run = run_triangles,
};

const struct gs_algorithm lcc_algorithm = {
    .version = GS_VERSION,
    .name = "lcc",
    .help = "Local clustering coefficient, loops ignored",
    .value_name = "coefficient",
    .value_type = GS_VALUE_REAL,
    .plan = plan,
    .run = run_lcc,
};
