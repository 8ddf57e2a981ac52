/* Core numbers, by peeling. At level k, vertices with at most k neighbours left are removed, in
 * waves, until there are no more.
 *
 * Two opposite arcs count as one edge. A log finds such pairs: a vertex that gets two messages from
 * the same sender has one. Later, only arcs between two vertices that each have such a pair need to
 * go through the log. */
#include "rounds.h"

struct kcore {
    uint32_t *degree; /* the number of neighbours left; once peeled, the core number */
    uint32_t level;
    uint32_t least; /* the least degree among the vertices that stay */
    uint64_t peeled;
    struct gs_set *left[2]; /* [0] is read while [1] is filled */
    struct gs_set *wave[2];

    /* For directed graphs. */
    struct gs_log *log;
    /* Whether a vertex has a pair of opposite arcs. */
    uint8_t *paired;
    uint64_t *senders_seen; /* a bitmap of senders for each worker, empty between calls */
};

static uint64_t bitmap_words(const struct gs_graph *graph)
{
    return (graph->vertices + 511) / 512 * 8;
}

static uint32_t lower_bound(const gs_vertex *neighbor, uint32_t low, uint32_t high,
                            gs_vertex vertex)
{
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (neighbor[middle] < vertex) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Each arc is reported by its higher-numbered end to the lower, so that the hubs' state stays in
 * the caches. */
static void count_arcs(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct kcore *kcore = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        uint32_t start = lists->start[i];
        uint32_t end = lists->start[i + 1];
        uint32_t own = lower_bound(lists->neighbor, start, end, owner);
        bool loop = own < end && lists->neighbor[own] == owner;
        RELAXED_ADD(&kcore->degree[owner], end - start - loop);
        if (kcore->log && own > start) {
            gs_log_broadcast(worker, kcore->log, lists->neighbor + start, own - start, &owner);
        }
    }
}

/* Moves the senders that occur a second time to the front, and counts them. */
static size_t find_repeats(const struct gs_worker *worker, gs_vertex *senders, size_t count)
{
    const struct kcore *kcore = worker->data;
    uint64_t *senders_seen =
        kcore->senders_seen + worker->number * bitmap_words(worker->job->graph);
    size_t repeats = 0;
    for (size_t i = 0; i < count; i++) {
        gs_vertex sender = senders[i];
        if (bits_test(senders_seen, sender)) {
            senders[i] = senders[repeats];
            senders[repeats++] = sender;
        }
        senders_seen[sender / 64] |= (uint64_t)1 << sender % 64;
    }
    for (size_t i = repeats; i < count; i++) {
        senders_seen[senders[i] / 64] = 0;
    }
    return repeats;
}

static void discount_pairs(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const struct kcore *kcore = worker->data;
    gs_vertex *senders = messages;
    size_t pairs = find_repeats(worker, senders, count);
    for (size_t i = 0; i < pairs; i++) {
        RELAXED_SUB(&kcore->degree[senders[i]], 1);
        RELAXED_STORE(&kcore->paired[senders[i]], 1);
    }
    if (pairs > 0) {
        RELAXED_SUB(&kcore->degree[vertex], (uint32_t)pairs);
        RELAXED_STORE(&kcore->paired[vertex], 1);
    }
}

/* A vertex's degree may fall below the level. peel sets it back to the level when it removes the
 * vertex. */
static inline void lower_degree(struct gs_worker *worker, const struct kcore *kcore,
                                gs_vertex vertex, uint32_t neighbors)
{
    uint32_t before = RELAXED_SUB(&kcore->degree[vertex], neighbors);
    if (before > kcore->level && before - neighbors <= kcore->level) {
        gs_set_add(worker, kcore->wave[1], vertex);
    }
}

#define RUN 256U

static void peel(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct kcore *kcore = worker->data;
    uint32_t *degree = kcore->degree;
    uint32_t level = kcore->level;
    gs_vertex staying[RUN] = {0};
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        bool paired = kcore->log && kcore->paired[owner];
        RELAXED_STORE(&degree[owner], level);
        for (uint32_t at = lists->start[i], end = lists->start[i + 1]; at < end;) {
            /* Without branches or atomics between them, the loads overlap. */
            uint32_t count = 0;
            for (uint32_t stop = end - at > RUN ? at + RUN : end; at < stop; at++) {
                staying[count] = lists->neighbor[at];
                count += RELAXED_LOAD(&degree[lists->neighbor[at]]) > level;
            }
            for (uint32_t k = 0; k < count; k++) {
                if (paired && kcore->paired[staying[k]]) {
                    gs_log_send(worker, kcore->log, staying[k], &owner);
                } else {
                    lower_degree(worker, kcore, staying[k], 1);
                }
            }
        }
    }
}

static void lower_by_senders(struct gs_worker *worker, gs_vertex vertex, void *messages,
                             size_t count)
{
    lower_degree(worker, worker->data, vertex,
                 (uint32_t)(count - find_repeats(worker, messages, count)));
}

/* A vertex is passed here at most once for each level up to its core number, so the total work is
 * linear in the edges. */
static void select_level(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    struct kcore *kcore = worker->data;
    uint32_t least = UINT32_MAX;
    for (size_t i = 0; i < count; i++) {
        uint32_t degree = kcore->degree[vertices[i]];
        if (degree > kcore->level) {
            gs_set_add(worker, kcore->left[1], vertices[i]);
            least = degree < least ? degree : least;
        } else if (degree == kcore->level) {
            gs_set_add(worker, kcore->wave[1], vertices[i]);
        }
    }
    relaxed_min32(&kcore->least, least);
}

/* Returns how many vertices have this level as their core number. */
static uint64_t peel_level(struct gs_job *job, struct kcore *kcore)
{
    kcore->least = UINT32_MAX;
    gs_step_each(job, kcore->level > 0 ? kcore->left[0] : NULL, select_level, kcore);
    rounds_advance(kcore->left);
    uint64_t before = kcore->peeled;
    for (uint64_t count; (count = rounds_advance(kcore->wave)) > 0;) {
        gs_step_visit(job, kcore->wave[0], GS_BOTH, peel, kcore);
        if (kcore->log) {
            gs_log_deliver(job, kcore->log, lower_by_senders, kcore);
        }
        kcore->peeled += count;
        rounds_report_progress(job, kcore->peeled - count, kcore->peeled, job->graph->vertices);
    }
    return kcore->peeled - before;
}

static void run(struct gs_job *job)
{
    const struct gs_graph *graph = job->graph;
    struct kcore kcore = {.degree = job->values};
    for (int i = 0; i < 2; i++) {
        kcore.left[i] = gs_set_create(job);
        kcore.wave[i] = gs_set_create(job);
    }
    if (graph->directed) {
        kcore.paired = gs_job_alloc(job, graph->vertices, sizeof *kcore.paired);
        kcore.senders_seen =
            gs_job_alloc(job, job->workers * bitmap_words(graph), sizeof *kcore.senders_seen);
        kcore.log = gs_log_create(job, sizeof(gs_vertex));
    }
    gs_step_visit(job, NULL, GS_BOTH, count_arcs, &kcore);
    if (kcore.log) {
        gs_log_deliver(job, kcore.log, discount_pairs, &kcore);
    }
    uint64_t count = peel_level(job, &kcore);
    while (kcore.peeled < graph->vertices) {
        kcore.level = count > 0 ? kcore.level + 1 : kcore.least;
        count = peel_level(job, &kcore);
    }
    gs_summary_number(job, "max_core", kcore.level);
    gs_summary_number(job, "max_core_vertices", (double)count);
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    const struct gs_graph *graph = job->graph;
    needs->sets = 4;
    if (graph->directed) {
        needs->bytes = graph->vertices;
        needs->worker_bytes = bitmap_words(graph) * sizeof(uint64_t);
        needs->logs = 1;
        needs->message_size = sizeof(gs_vertex);
        needs->messages = graph->arcs;
        needs->inbox = 2 * graph->max_degree;
    }
    warn_if_directed(
        job, needs,
        "The graph is directed, but kcore ignores direction and counts two opposite edges as one; "
        "if that is what you want, import the graph with --undirected to hide this warning.");
}

const struct gs_algorithm kcore_algorithm = {
    .version = GS_VERSION,
    .name = "kcore",
    .help = "Core number of each vertex, ignoring direction and loops",
    .value_name = "core",
    .value_type = GS_VALUE_COUNT,
    .plan = plan,
    .run = run,
};
