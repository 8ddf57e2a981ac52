#include "label_counts.h"

#include <string.h>

#define MOST_CAPACITY 16384U
#define LEAST_CAPACITY 64U
#define SPREAD 4U /* slots for each vote */
#define THICK 4U  /* a table's entries for each vertex */
#define AHEAD 16U /* entries, to prefetch by */

/* A worker's hash table of votes, which uses as few of its slots as a count needs. */
struct tally {
    struct vote *votes;
    uint16_t *slots; /* a vote's place plus one */
    uint32_t count;
    uint32_t mask;
    unsigned shift;
};

static size_t capacity_for(const struct gs_graph *graph)
{
    size_t capacity = LEAST_CAPACITY;
    while (capacity < MOST_CAPACITY && capacity < graph->vertices) {
        capacity *= 2;
    }
    return capacity;
}

void ballot_plan(const struct gs_graph *graph, struct gs_plan *plan)
{
    uint64_t sides = graph->directed ? 2 : 1;
    plan->worker_bytes += sizeof(struct tally) +
                          capacity_for(graph) * (sizeof(struct vote) + SPREAD * sizeof(uint16_t));
    plan->logs++;
    plan->message_size = sizeof(struct vote);
    /* In an undirected graph only hubs send any. */
    plan->messages = graph->directed ? 2 * graph->arcs : graph->arcs / 4;
    plan->inbox = sides * graph->max_degree;
}

void ballot_open(struct gs_job *job, struct ballot *ballot)
{
    ballot->capacity = capacity_for(job->graph);
    ballot->tallies = gs_job_alloc(job, job->workers, sizeof *ballot->tallies);
    for (unsigned i = 0; i < job->workers; i++) {
        ballot->tallies[i].votes = gs_job_alloc(job, ballot->capacity, sizeof(struct vote));
        ballot->tallies[i].slots = gs_job_alloc(job, SPREAD * ballot->capacity, sizeof(uint16_t));
    }
    ballot->log = gs_log_create(job, sizeof(struct vote));
}

/* --- Counting --- */

/* For up to `count` votes, which the capacity must allow. */
static inline struct tally tally_open(const struct ballot *ballot, const struct gs_worker *worker,
                                      size_t count)
{
    struct tally tally = ballot->tallies[worker->number];
    tally.shift = (unsigned)__builtin_clz((uint32_t)(SPREAD * count - 1) | 31);
    tally.mask = UINT32_MAX >> tally.shift;
    memset(tally.slots, 0, 32 * sizeof *tally.slots);
    if (tally.mask >= 32) {
        memset(tally.slots + 32, 0, (tally.mask - 31) * sizeof *tally.slots);
    }
    return tally;
}

static inline void tally_add(struct tally *tally, uint32_t label, uint64_t weight)
{
    uint32_t slot = label * 0x9e3779b1U >> tally->shift;
    for (; tally->slots[slot]; slot = (slot + 1) & tally->mask) {
        struct vote *vote = &tally->votes[tally->slots[slot] - 1];
        if (vote->label == label) {
            vote->weight += weight;
            return;
        }
    }
    tally->votes[tally->count++] = (struct vote){label, weight};
    tally->slots[slot] = (uint16_t)tally->count;
}

/* Puts the votes whose labels lack that bit first, and returns how many they are. */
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

size_t ballot_merge(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const struct ballot *ballot = worker->data;
    struct vote *votes = messages;
    if (count < 2) {
        return count;
    }
    if (count <= ballot->capacity) {
        struct tally tally = tally_open(ballot, worker, count);
        for (size_t i = 0; i < count; i++) {
            tally_add(&tally, votes[i].label, votes[i].weight);
        }
        memcpy(votes, tally.votes, tally.count * sizeof *votes);
        return tally.count;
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
    size_t left = ballot_merge(worker, vertex, votes, middle);
    size_t right = ballot_merge(worker, vertex, votes + middle, count - middle);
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

/* A scan shares long rows evenly among the workers, but passes every vertex. So in a thin table
 * the set's members are looked up instead. */
static void visit_rows(struct gs_job *job, struct gs_table *table, struct gs_set *set,
                       gs_row_fn *visit, void *data)
{
    struct rows rows = {visit, data, gs_set_bits(set), .starts = gs_table_starts(table)};
    uint64_t vertices = job->graph->vertices;
    if (rows.starts[vertices] >= THICK * vertices) {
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
    struct ballot *ballot;
    ballot_fn *decide;
    void *data;
    bool in_parts;
};

static inline void hand_in(struct gs_worker *worker, const struct vote_round *round,
                           gs_vertex vertex, const struct tally *tally, bool whole)
{
    if (!whole && !round->in_parts) {
        for (uint32_t i = 0; i < tally->count; i++) {
            gs_log_send(worker, round->ballot->log, vertex, &tally->votes[i]);
        }
    } else if (tally->count > 0) {
        round->decide(worker, round->data, vertex, tally->votes, tally->count);
    }
}

static void count_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct vote_round *round = worker->data;
    const struct ballot *ballot = round->ballot;
    const struct gs_graph *graph = worker->job->graph;
    const uint32_t *labels = ballot->labels;
    const gs_vertex *neighbor = lists->neighbor;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        size_t length = lists->start[i + 1] - lists->start[i];
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1];) {
            size_t part = lists->start[i + 1] - entry;
            part = part < ballot->capacity ? part : ballot->capacity;
            struct tally tally = tally_open(ballot, worker, part);
            for (size_t end = entry + part; entry < end; entry++) {
                __builtin_prefetch(&labels[neighbor[entry + AHEAD]]);
                if (neighbor[entry] != owner) {
                    tally_add(&tally, labels[neighbor[entry]],
                              ballot_weight(ballot, graph, lists, entry));
                }
            }
            hand_in(worker, round, owner, &tally, lists->whole[i] && part == length);
        }
    }
}

static void count_row(struct gs_worker *worker, gs_vertex vertex, const void *messages,
                      size_t count)
{
    const struct vote_round *round = worker->data;
    const struct ballot *ballot = round->ballot;
    const struct vote *edges = messages;
    for (size_t entry = 0; entry < count;) {
        size_t part = count - entry < ballot->capacity ? count - entry : ballot->capacity;
        struct tally tally = tally_open(ballot, worker, part);
        for (size_t end = entry + part; entry < end; entry++) {
            tally_add(&tally, ballot->labels[edges[entry].label], edges[entry].weight);
        }
        hand_in(worker, round, vertex, &tally, part == count);
    }
}

static void count_inbox(struct gs_worker *worker, gs_vertex vertex, void *votes, size_t count)
{
    const struct vote_round *round = worker->data;
    struct gs_worker merger = {worker->job, round->ballot, worker->number};
    round->decide(worker, round->data, vertex, votes, ballot_merge(&merger, vertex, votes, count));
}

static void collect(struct gs_job *job, struct vote_round *round, struct gs_set *voters)
{
    if (round->ballot->table) {
        visit_rows(job, round->ballot->table, voters, count_row, round);
    } else {
        gs_step_visit(job, voters, ballot_lists(round->ballot), count_lists, round);
    }
}

void ballot_hold(struct gs_job *job, struct ballot *ballot, struct gs_set *voters,
                 ballot_fn *decide, void *data)
{
    struct vote_round round = {ballot, decide, data, false};
    collect(job, &round, voters);
    gs_log_deliver(job, ballot->log, count_inbox, &round);
}

void ballot_hold_in_parts(struct gs_job *job, struct ballot *ballot, struct gs_set *voters,
                          ballot_fn *take, void *data)
{
    collect(job, &(struct vote_round){ballot, take, data, true}, voters);
}

/* --- Waking --- */

struct waking {
    const uint32_t *labels;
    struct gs_set *woken;
};

static inline void wake(struct gs_worker *worker, const struct waking *waking, gs_vertex vertex,
                        gs_vertex neighbor)
{
    if (waking->labels[neighbor] != waking->labels[vertex]) {
        gs_set_add(worker, waking->woken, neighbor);
    }
}

static void wake_lists(struct gs_worker *worker, const struct gs_lists *lists)
{
    for (size_t i = 0; i < lists->count; i++) {
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1]; entry++) {
            wake(worker, worker->data, lists->owner[i], lists->neighbor[entry]);
        }
    }
}

static void wake_row(struct gs_worker *worker, gs_vertex vertex, const void *messages, size_t count)
{
    const struct vote *edges = messages;
    for (size_t i = 0; i < count; i++) {
        wake(worker, worker->data, vertex, edges[i].label);
    }
}

void ballot_wake(struct gs_job *job, struct ballot *ballot, struct gs_set *changed,
                 struct gs_set *woken)
{
    struct waking waking = {ballot->labels, woken};
    if (ballot->table) {
        visit_rows(job, ballot->table, changed, wake_row, &waking);
    } else {
        gs_step_visit(job, changed, GS_BOTH, wake_lists, &waking);
    }
}

/* --- The summary --- */

struct sizing {
    uint32_t *sizes; /* by label */
    const uint32_t *ranks;
    uint64_t communities;
};

static void clear_sizes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct sizing *sizing = worker->data;
    memset(sizing->sizes + first, 0, (end - first) * sizeof *sizing->sizes);
}

static void add_sizes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct sizing *sizing = worker->data;
    const uint32_t *labels = worker->job->values;
    uint64_t communities = 0;
    for (uint64_t start = first, vertex = first; start < end; start = vertex) {
        while (vertex < end && labels[vertex] == labels[start]) {
            vertex++;
        }
        communities += RELAXED_ADD(&sizing->sizes[labels[start]], (uint32_t)(vertex - start)) == 0;
    }
    RELAXED_ADD(&sizing->communities, communities);
}

static double size_of(const void *data, gs_vertex vertex)
{
    const struct sizing *sizing = data;
    uint32_t size = sizing->sizes[sizing->ranks[vertex]];
    return size > 0 ? (double)size : NAN;
}

void ballot_summarize(struct gs_job *job, uint32_t *sizes, uint32_t *ranks)
{
    struct sizing sizing = {sizes, ranks, 0};
    gs_graph_ranks(job, ranks);
    gs_step_sweep(job, job->graph->vertices, clear_sizes, &sizing);
    gs_step_sweep(job, job->graph->vertices, add_sizes, &sizing);
    gs_summary_number(job, "communities", (double)sizing.communities);
    gs_summary_greatest(job, "largest", size_of, &sizing);
}
