#include "label_counts.h"

#include <string.h>

#define MAX_CAPACITY 16384U
#define MIN_CAPACITY 64U
#define SLOTS_PER_VOTE 4U
#define DENSE_ROW_LENGTH 4U   /* the mean row length from which a table is scanned */
#define PREFETCH_DISTANCE 16U /* in list entries */

/* A worker's hash map of votes. Each use takes only as many of the slots as it needs. */
struct vote_map {
    struct vote *votes;
    uint16_t *slots; /* an index into `votes` plus one, or 0 if the slot is empty */
    uint32_t count;
    uint32_t mask;
    unsigned shift;
};

static size_t capacity_for(const struct gs_graph *graph)
{
    size_t capacity = MIN_CAPACITY;
    while (capacity < MAX_CAPACITY && capacity < graph->vertices) {
        capacity *= 2;
    }
    return capacity;
}

void label_counts_plan(const struct gs_graph *graph, struct gs_plan *plan)
{
    uint64_t sides = graph->directed ? 2 : 1;
    plan->worker_bytes +=
        sizeof(struct vote_map) +
        capacity_for(graph) * (sizeof(struct vote) + SLOTS_PER_VOTE * sizeof(uint16_t));
    plan->logs++;
    plan->message_size = sizeof(struct vote);
    /* In an undirected graph only hubs' lists come in pieces and send votes. */
    plan->messages = graph->directed ? 2 * graph->arcs : graph->arcs / 4;
    plan->inbox = sides * graph->max_degree;
}

void label_counts_init(struct gs_job *job, struct label_counts *counts)
{
    counts->capacity = capacity_for(job->graph);
    counts->maps = gs_job_alloc(job, job->workers, sizeof *counts->maps);
    for (unsigned i = 0; i < job->workers; i++) {
        counts->maps[i].votes = gs_job_alloc(job, counts->capacity, sizeof(struct vote));
        counts->maps[i].slots =
            gs_job_alloc(job, SLOTS_PER_VOTE * counts->capacity, sizeof(uint16_t));
    }
    counts->log = gs_log_create(job, sizeof(struct vote));
}

/* --- Counting --- */

/* Returns the worker's map, emptied and sized for `count` votes. `count` must not exceed the
 * capacity. */
static inline struct vote_map map_reset(const struct label_counts *counts,
                                        const struct gs_worker *worker, size_t count)
{
    struct vote_map map = counts->maps[worker->number];
    map.shift = (unsigned)__builtin_clz((uint32_t)(SLOTS_PER_VOTE * count - 1) | 31);
    map.mask = UINT32_MAX >> map.shift;
    memset(map.slots, 0, 32 * sizeof *map.slots);
    if (map.mask >= 32) {
        memset(map.slots + 32, 0, (map.mask - 31) * sizeof *map.slots);
    }
    return map;
}

static inline void map_add(struct vote_map *map, uint32_t label, uint64_t weight)
{
    uint32_t slot = label * 0x9e3779b1U >> map->shift;
    for (; map->slots[slot]; slot = (slot + 1) & map->mask) {
        struct vote *vote = &map->votes[map->slots[slot] - 1];
        if (vote->label == label) {
            vote->weight += weight;
            return;
        }
    }
    map->votes[map->count++] = (struct vote){label, weight};
    map->slots[slot] = (uint16_t)map->count;
}

/* Moves the votes whose labels lack `bit` to the front, and returns their number. */
static size_t split(struct vote *votes, size_t count, uint32_t bit)
{
    size_t lacking = 0;
    for (size_t i = 0; i < count; i++) {
        struct vote vote = votes[i];
        votes[i] = votes[lacking];
        votes[lacking] = vote;
        lacking += !(vote.label & bit);
    }
    return lacking;
}

size_t label_counts_merge(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const struct label_counts *counts = worker->data;
    struct vote *votes = messages;
    if (count < 2) {
        return count;
    }
    if (count <= counts->capacity) {
        struct vote_map map = map_reset(counts, worker, count);
        for (size_t i = 0; i < count; i++) {
            map_add(&map, votes[i].label, votes[i].weight);
        }
        memcpy(votes, map.votes, map.count * sizeof *votes);
        return map.count;
    }
    uint32_t differing = 0;
    uint64_t weight = 0;
    for (size_t i = 0; i < count; i++) {
        differing |= votes[i].label ^ votes[0].label;
        weight += votes[i].weight;
    }
    if (!differing) {
        votes[0].weight = weight;
        return 1;
    }
    size_t middle = split(votes, count, differing & -differing);
    size_t left = label_counts_merge(worker, vertex, votes, middle);
    size_t right = label_counts_merge(worker, vertex, votes + middle, count - middle);
    memmove(votes + left, votes + middle, right * sizeof *votes);
    return left + right;
}

/* --- Rows of a table --- */

struct rows {
    gs_row_fn *visit;
    void *data;
    const uint64_t *members;
    const uint64_t *starts;
    const struct vote *window;
    uint64_t first;
    uint64_t end;
};

static void visit_held(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    struct rows *rows = worker->data;
    const uint64_t *starts = rows->starts;
    worker->data = rows->data;
    for (size_t i = 0; i < count; i++) {
        gs_vertex vertex = vertices[i];
        if (vertex >= rows->first && vertex < rows->end) {
            rows->visit(worker, vertex, rows->window + (starts[vertex] - starts[rows->first]),
                        starts[vertex + 1] - starts[vertex]);
        }
    }
    worker->data = rows;
}

static void visit_scanned(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                          size_t count)
{
    struct rows *rows = worker->data;
    if (bits_test(rows->members, vertex)) {
        worker->data = rows->data;
        rows->visit(worker, vertex, messages, count);
        worker->data = rows;
    }
}

/* A scan divides long rows evenly among the workers, but passes over every vertex. So in a table
 * with few entries, the set's members are looked up instead. */
static void visit_rows(struct gs_job *job, struct gs_table *table, struct gs_set *set,
                       gs_row_fn *visit, void *data)
{
    struct rows rows = {visit, data, gs_set_bits(set), .starts = gs_table_starts(table)};
    uint64_t vertices = job->graph->vertices;
    if (rows.starts[vertices] >= DENSE_ROW_LENGTH * vertices) {
        gs_table_scan(job, table, 0, vertices, false, visit_scanned, &rows);
        return;
    }
    for (; rows.starts[rows.first] < rows.starts[vertices]; rows.first = rows.end) {
        rows.window = gs_table_hold(job, table, rows.first, &rows.end);
        gs_step_each(job, set, visit_held, &rows);
    }
}

/* --- Voting --- */

struct vote_round {
    struct label_counts *counts;
    label_counts_fn *decide;
    void *data;
    bool in_parts;
};

static inline void submit_votes(struct gs_worker *worker, const struct vote_round *round,
                                gs_vertex vertex, const struct vote_map *map, bool whole)
{
    if (!whole && !round->in_parts) {
        for (uint32_t i = 0; i < map->count; i++) {
            gs_log_send(worker, round->counts->log, vertex, &map->votes[i]);
        }
    } else if (map->count > 0) {
        round->decide(worker, round->data, vertex, map->votes, map->count);
    }
}

static void count_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct vote_round *round = worker->data;
    const struct label_counts *counts = round->counts;
    const struct gs_graph *graph = worker->job->graph;
    const uint32_t *labels = counts->labels;
    const gs_vertex *neighbor = lists->neighbor;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        size_t length = lists->start[i + 1] - lists->start[i];
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1];) {
            size_t part = lists->start[i + 1] - entry;
            part = part < counts->capacity ? part : counts->capacity;
            struct vote_map map = map_reset(counts, worker, part);
            for (size_t end = entry + part; entry < end; entry++) {
                __builtin_prefetch(&labels[neighbor[entry + PREFETCH_DISTANCE]]);
                if (neighbor[entry] != owner) {
                    map_add(&map, labels[neighbor[entry]],
                            label_counts_edge_weight(counts, graph, lists, entry));
                }
            }
            submit_votes(worker, round, owner, &map, lists->whole[i] && part == length);
        }
    }
}

static void count_row(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                      size_t count)
{
    const struct vote_round *round = worker->data;
    const struct label_counts *counts = round->counts;
    const struct vote *edges = messages;
    for (size_t entry = 0; entry < count;) {
        size_t part = count - entry < counts->capacity ? count - entry : counts->capacity;
        struct vote_map map = map_reset(counts, worker, part);
        for (size_t end = entry + part; entry < end; entry++) {
            map_add(&map, counts->labels[edges[entry].label], edges[entry].weight);
        }
        submit_votes(worker, round, vertex, &map, part == count);
    }
}

static void count_inbox(struct gs_worker *worker, gs_vertex vertex, void *votes, size_t count)
{
    const struct vote_round *round = worker->data;
    struct gs_worker merger = {worker->job, round->counts, worker->number};
    round->decide(worker, round->data, vertex, votes,
                  label_counts_merge(&merger, vertex, votes, count));
}

static void collect(struct gs_job *job, struct vote_round *round, struct gs_set *voters)
{
    if (round->counts->table) {
        visit_rows(job, round->counts->table, voters, count_row, round);
    } else {
        gs_step_visit(job, voters, label_counts_visit_flags(round->counts), count_lists, round);
    }
}

void label_counts_run(struct gs_job *job, struct label_counts *counts, struct gs_set *voters,
                      label_counts_fn *decide, void *data)
{
    struct vote_round round = {counts, decide, data, false};
    collect(job, &round, voters);
    gs_log_deliver(job, counts->log, count_inbox, &round);
}

void label_counts_run_in_parts(struct gs_job *job, struct label_counts *counts,
                               struct gs_set *voters, label_counts_fn *take, void *data)
{
    collect(job, &(struct vote_round){counts, take, data, true}, voters);
}

/* --- Activating neighbours --- */

struct activation {
    const uint32_t *labels;
    struct gs_set *active;
};

static inline void activate(struct gs_worker *worker, const struct activation *activation,
                            gs_vertex vertex, gs_vertex neighbor)
{
    if (activation->labels[neighbor] != activation->labels[vertex]) {
        gs_set_add(worker, activation->active, neighbor);
    }
}

static void activate_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    for (size_t i = 0; i < lists->count; i++) {
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1]; entry++) {
            activate(worker, worker->data, lists->owner[i], lists->neighbor[entry]);
        }
    }
}

static void activate_row(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                         size_t count)
{
    const struct vote *edges = messages;
    for (size_t i = 0; i < count; i++) {
        activate(worker, worker->data, vertex, edges[i].label);
    }
}

void label_counts_activate_neighbors(struct gs_job *job, struct label_counts *counts,
                                     struct gs_set *changed, struct gs_set *active)
{
    struct activation activation = {counts->labels, active};
    if (counts->table) {
        visit_rows(job, counts->table, changed, activate_row, &activation);
    } else {
        gs_step_visit(job, changed, GS_BOTH, activate_lists, &activation);
    }
}

/* --- The summary --- */

struct community_sizes {
    uint32_t *sizes; /* by label */
    const uint32_t *id_indexes;
    uint64_t communities;
};

static void clear_sizes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct community_sizes *community_sizes = worker->data;
    memset(community_sizes->sizes + first, 0, (end - first) * sizeof *community_sizes->sizes);
}

static void add_sizes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct community_sizes *community_sizes = worker->data;
    const uint32_t *labels = worker->job->values;
    uint64_t communities = 0;
    for (uint64_t start = first, vertex = first; start < end; start = vertex) {
        while (vertex < end && labels[vertex] == labels[start]) {
            vertex++;
        }
        communities +=
            RELAXED_ADD(&community_sizes->sizes[labels[start]], (uint32_t)(vertex - start)) == 0;
    }
    RELAXED_ADD(&community_sizes->communities, communities);
}

static double size_of(const void *data, gs_vertex vertex)
{
    const struct community_sizes *community_sizes = data;
    uint32_t size = community_sizes->sizes[community_sizes->id_indexes[vertex]];
    return size > 0 ? (double)size : NAN;
}

void label_counts_summarize(struct gs_job *job, uint32_t *sizes, uint32_t *id_indexes)
{
    struct community_sizes community_sizes = {sizes, id_indexes, 0};
    gs_graph_ranks(job, id_indexes);
    gs_step_sweep(job, job->graph->vertices, clear_sizes, &community_sizes);
    gs_step_sweep(job, job->graph->vertices, add_sizes, &community_sizes);
    gs_summary_number(job, "communities", (double)community_sizes.communities);
    gs_summary_greatest(job, "largest", size_of, &community_sizes);
}
