/* Random walks, which travel as messages. Only visits are counted, so the walks at a vertex are
 * interchangeable, and a message is just a number of walks.
 *
 * The order of a list depends on the import, so a walk cannot simply draw a position in it. Instead
 * each neighbour gets a label that follows from its id. The neighbours are split in two repeatedly,
 * by one bit of the label at a time, and the walks are divided at random between the two parts, in
 * proportion to their sizes. A part that gets no walks is dropped. So one walk costs two passes
 * over the list, and any number of walks cost no more than sorting it. */
#include "random.h"

#define LONGEST_PIECE 16384U
#define FEW_CANDIDATES 16U
/* Up to this many walks for each candidate choose one by one. */
#define FEW_WALKERS 32U
#define MAX_VISITS 0x1p53
#define SCRAMBLER 0x9e3779b1U /* odd, so distinct id indexes give distinct labels */

enum {
    SOURCE,
    WALKS,
    LENGTH,
    STOP,
    SEED,
};

/* A neighbour that a walk may move to, in the low half, with its label in the high half. */
typedef uint64_t candidate_t;

struct worker_totals {
    _Alignas(64) uint64_t visits;
    uint64_t visited;
};

struct walks {
    const gs_vertex *sources;
    uint64_t walks_per_start;
    uint64_t length;
    double stop;
    uint64_t step;

    double *visits;
    uint64_t *keys;
    uint64_t *leaving; /* how many walks leave each occupied vertex */
    struct gs_set *occupied;
    struct gs_log *arrivals;
    struct gs_log *pieces;   /* collects the candidates of a vertex whose list comes in pieces */
    candidate_t *candidates; /* `capacity` for each worker */
    uint64_t capacity;
    struct worker_totals *worker_totals; /* by worker */
};

static struct random_state rng_for(const struct walks *walks, gs_vertex vertex, bool stopping)
{
    return (struct random_state){hash_pair(walks->keys[vertex], 2 * walks->step + stopping)};
}

static void add(void *kept, const void *message)
{
    *(uint64_t *)kept += *(const uint64_t *)message;
}

static void start_walks(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct walks *walks = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex start = walks->sources ? walks->sources[place] : (gs_vertex)place;
        gs_log_send(worker, walks->arrivals, start, &walks->walks_per_start);
    }
}

static void arrive(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)count;
    const struct walks *walks = worker->data;
    uint64_t here = *(const uint64_t *)messages;
    walks->worker_totals[worker->number].visits += here;
    walks->worker_totals[worker->number].visited += walks->visits[vertex] == 0;
    walks->visits[vertex] += (double)here;
    if (walks->stop > 0) {
        struct random_state rng = rng_for(walks, vertex, true);
        here -= random_binomial(&rng, here, walks->stop);
    }
    if (here > 0 && walks->step < walks->length) {
        walks->leaving[vertex] = here;
        gs_set_add(worker, walks->occupied, vertex);
    }
}

/* Moves the candidates that have `bit` set to the front, and returns their number. */
static size_t partition_by_bit(candidate_t *candidates, size_t count, candidate_t bit)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        candidate_t candidate = candidates[i];
        candidates[i] = candidates[front];
        candidates[front] = candidate;
        front += (candidate & bit) != 0;
    }
    return front;
}

/* Draws how many walks take the first candidate in order of label, how many the second, and so
 * on. */
static void distribute_among_few(struct gs_worker *worker, struct random_state *rng,
                                 uint64_t walkers, const candidate_t *candidates, size_t count)
{
    const struct walks *walks = worker->data;
    uint64_t assigned[FEW_CANDIDATES] = {0};
    if (walkers <= FEW_WALKERS * (count - 1)) {
        for (; walkers > 0; walkers--) {
            assigned[hash_below(random_bits(rng), count)]++;
        }
    }
    for (size_t place = 0; walkers > 0; walkers -= assigned[place++]) {
        size_t left = count - place;
        assigned[place] = left > 1 ? random_binomial(rng, walkers, 1 / (double)left) : walkers;
    }
    for (size_t i = 0; i < count; i++) {
        size_t place = 0;
        for (size_t other = 0; other < count; other++) {
            place += candidates[other] < candidates[i];
        }
        if (assigned[place] > 0) {
            gs_log_send(worker, walks->arrivals, (gs_vertex)candidates[i], &assigned[place]);
        }
    }
}

/* Divides the walks among candidates whose labels agree in all bits above `bit`. */
static void distribute(struct gs_worker *worker, struct random_state *rng, uint64_t walkers,
                       candidate_t *candidates, size_t count, candidate_t bit)
{
    for (; count > FEW_CANDIDATES && walkers > 0; bit >>= 1) {
        size_t front = partition_by_bit(candidates, count, bit);
        if (front == 0 || front == count) {
            continue;
        }
        uint64_t assigned = random_binomial(rng, walkers, (double)front / (double)count);
        if (assigned > 0) {
            distribute(worker, rng, assigned, candidates, front, bit >> 1);
        }
        walkers -= assigned;
        candidates += front;
        count -= front;
    }
    if (walkers > 0) {
        distribute_among_few(worker, rng, walkers, candidates, count);
    }
}

static void leave(struct gs_worker *worker, gs_vertex vertex, void *candidates, size_t count)
{
    const struct walks *walks = worker->data;
    struct random_state rng = rng_for(walks, vertex, false);
    distribute(worker, &rng, walks->leaving[vertex], candidates, count, (candidate_t)1 << 63);
}

static candidate_t candidate_for(const struct walks *walks, gs_vertex neighbor)
{
    uint32_t label = (uint32_t)walks->keys[neighbor] * SCRAMBLER;
    return (candidate_t)label << 32 | neighbor;
}

static void collect_candidates(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct walks *walks = worker->data;
    candidate_t *candidates = walks->candidates + worker->number * walks->capacity;
    for (size_t i = 0; i < lists->count; i++) {
        const gs_vertex *neighbors = lists->neighbor + lists->start[i];
        size_t count = lists->start[i + 1] - lists->start[i];
        if (!lists->whole[i] || count > walks->capacity) {
            for (size_t at = 0; at < count; at++) {
                candidate_t candidate = candidate_for(walks, neighbors[at]);
                gs_log_send(worker, walks->pieces, lists->owner[i], &candidate);
            }
        } else if (count > 0) {
            for (size_t at = 0; at < count; at++) {
                candidates[at] = candidate_for(walks, neighbors[at]);
            }
            leave(worker, lists->owner[i], candidates, count);
        }
    }
}

static uint64_t capacity_for(const struct gs_graph *graph)
{
    return graph->max_degree < LONGEST_PIECE ? graph->max_degree / 8 * 8 + 8 : LONGEST_PIECE;
}

static uint64_t count_starts(const struct gs_job *job)
{
    size_t sources = 0;
    return gs_param_vertices(job, SOURCE, &sources) ? sources : job->graph->vertices;
}

static struct walks prepare(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct walks walks = {
        .sources = gs_param_vertices(job, SOURCE, &(size_t){0}),
        .walks_per_start = (uint64_t)gs_param_number(job, WALKS),
        .length = (uint64_t)gs_param_number(job, LENGTH),
        .stop = gs_param_number(job, STOP),
        .visits = job->values,
        .capacity = capacity_for(job->graph),
    };
    walks.keys = gs_job_alloc(job, vertices, sizeof *walks.keys);
    walks.leaving = gs_job_alloc(job, vertices, sizeof *walks.leaving);
    walks.candidates = gs_job_alloc(job, job->workers * walks.capacity, sizeof *walks.candidates);
    walks.worker_totals = gs_job_alloc(job, job->workers, sizeof *walks.worker_totals);
    walks.occupied = gs_set_create(job);
    walks.arrivals = gs_log_create_combining(job, sizeof(uint64_t), add);
    walks.pieces = gs_log_create(job, sizeof(candidate_t));
    gs_graph_keys(job, (uint64_t)gs_param_number(job, SEED), walks.keys);
    return walks;
}

static void run(struct gs_job *job)
{
    struct walks walks = prepare(job);
    gs_step_sweep(job, count_starts(job), start_walks, &walks);
    gs_log_deliver(job, walks.arrivals, arrive, &walks);
    while (gs_set_count(walks.occupied) > 0) {
        gs_step_visit(job, walks.occupied, GS_OUT, collect_candidates, &walks);
        gs_log_deliver(job, walks.pieces, leave, &walks);
        gs_set_clear(walks.occupied);
        walks.step++;
        gs_log_deliver(job, walks.arrivals, arrive, &walks);
        gs_job_progress(job, (double)walks.step / (double)walks.length);
    }
    struct worker_totals sum = {0};
    for (unsigned i = 0; i < job->workers; i++) {
        sum.visits += walks.worker_totals[i].visits;
        sum.visited += walks.worker_totals[i].visited;
    }
    gs_summary_number(job, "walks", (double)(count_starts(job) * walks.walks_per_start));
    gs_summary_number(job, "visits", (double)sum.visits);
    gs_summary_number(job, "visited", (double)sum.visited);
    gs_summary_greatest(job, "top", positive_at, walks.visits);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    const struct gs_graph *graph = job->graph;
    plan->bytes = graph->vertices * 2 * sizeof(uint64_t);
    plan->worker_bytes = capacity_for(graph) * sizeof(candidate_t) + sizeof(struct worker_totals);
    plan->sets = 1;
    plan->logs = 2;
    plan->combining_logs = 1;
    plan->message_size = sizeof(uint64_t);
    plan->inbox = graph->max_degree;
    plan->messages = graph->arcs / 8 < graph->vertices ? graph->arcs / 2 : 4 * graph->vertices;
    double walks = (double)count_starts(job) * gs_param_number(job, WALKS);
    if (walks * (gs_param_number(job, LENGTH) + 1) > MAX_VISITS) {
        plan->refusal = "over 2^53 visits cannot be counted exactly; lower walks or length";
    }
    warn_if_weighted(
        job, plan,
        "The graph has edge weights, but walks ignores them and takes each out-edge with the same "
        "chance; use pagerank with 'weighted' to follow edges by weight.");
}

static const struct gs_param params[] = {
    [SOURCE] = {"source", "Start at these vertices, not at all", .type = GS_PARAM_VERTICES},
    [WALKS] = {"walks", "How many walks leave each start", GS_PARAM_INTEGER, .has_default = true,
               .default_value = 10, .min = 1, .max = 1e12},
    [LENGTH] = {"length", "The most steps of a walk", GS_PARAM_INTEGER, .has_default = true,
                .default_value = 10, .min = 0, .max = 1e9},
    [STOP] = {"stop", "The chance that a walk ends before each step", GS_PARAM_REAL,
              .has_default = true, .default_value = 0, .min = 0, .max = 1},
    [SEED] = SEED_PARAM,
};

const struct gs_algorithm walks_algorithm = {
    .version = GS_VERSION,
    .name = "walks",
    .help = "How often random walks visit each vertex",
    .value_name = "visits",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
