/* PageRank by changes. What reaches a vertex collects in its residual. Only when that is large for
 * its degree does the vertex take it into its rank and pass a share to each neighbour.
 *
 * Residuals and shares are in fixed point, so any order of adding gives the same sums, and so do
 * pushing and pulling.
 *
 * What sinks pass on is owed to the homes: the sources, or all vertices. Paying it only scales the
 * answer, which is normalised at the end. It does cancel residuals, and so is paid when cheap.
 *
 * With P the matrix of a step and r the residuals, rank + r is a multiple of the exact answer but
 * for (I - dP)^-1 dP r, whose L1 norm is at most d |r| / (1 - d). Normalising at most doubles it.
 */
#include <stdlib.h>

#include "shared.h"

#define ONE 0x1p60      /* the residuals never sum to more than 2 */
#define PULL_PART 6     /* a round pulls if it has more than this part of the arcs */
#define PAYING_PART 16  /* and pays if it has this part of the homes' number */
#define MOST_OWED 0.125 /* of 1 - d, which keeps the ranks' sum near 1 */

enum {
    DAMPING,
    TOLERANCE,
    SOURCE,
};

struct tally {
    _Alignas(64) int64_t owed;
    int64_t moved; /* into ranks, without sign */
    uint64_t arcs; /* of the active vertices */
    uint64_t lost; /* in rounding */
    int64_t residue;
    int64_t total; /* of the ranks */
};

struct delta {
    double damping;
    double threshold; /* for each out-edge and one more */
    const gs_vertex *sources;
    const double *weights; /* of the sources; NULL if all weigh the same */
    uint64_t homes;
    int64_t payment; /* to each home, on average */
    double total;

    double *ranks;
    int64_t *residuals;
    int64_t *shares; /* 0 unless active */
    uint32_t *degrees;
    struct gs_set *active;
    struct gs_log *changes;
    struct tally *tallies; /* by worker */
};

static struct tally collect(const struct gs_job *job, const struct delta *delta)
{
    struct tally sum = {0};
    for (struct tally *each = delta->tallies; each < delta->tallies + job->workers; each++) {
        sum.owed += each->owed;
        sum.moved += each->moved;
        sum.arcs += each->arcs;
        sum.lost += each->lost;
        sum.residue += each->residue;
        sum.total += each->total;
        *each = (struct tally){0};
    }
    return sum;
}

static void add(void *kept, const void *message)
{
    *(int64_t *)kept += *(const int64_t *)message;
}

/* Rounds towards zero, so the residuals always shrink. */
static void release(struct gs_worker *worker, gs_vertex vertex, int64_t amount)
{
    const struct delta *delta = worker->data;
    struct tally *tally = &delta->tallies[worker->number];
    int64_t degree = delta->degrees[vertex];
    int64_t passed = (int64_t)(delta->damping * (double)amount);
    delta->ranks[vertex] += fixed_to(amount, ONE);
    delta->residuals[vertex] -= amount;
    tally->moved += llabs(amount);
    tally->lost++;
    if (degree == 0) {
        tally->owed += passed;
        return;
    }
    delta->shares[vertex] = passed / degree;
    tally->lost += (uint64_t)llabs(passed % degree);
    tally->arcs += (uint64_t)degree;
    gs_set_add(worker, delta->active, vertex);
}

static void receive(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)count;
    const struct delta *delta = worker->data;
    int64_t residual = delta->residuals[vertex] += *(const int64_t *)messages;
    if ((double)llabs(residual) > delta->threshold * (delta->degrees[vertex] + 1.0)) {
        release(worker, vertex, residual);
    }
}

static gs_vertex home_at(const struct delta *delta, uint64_t place)
{
    return delta->sources ? delta->sources[place] : (gs_vertex)place;
}

/* A source's part of an amount, by its weight. Rounding leaves the parts slightly out of
 * proportion, which counts towards the error: up to a unit, and the last bits of a double. */
static int64_t weighted_part(struct gs_worker *worker, uint64_t place, double amount)
{
    const struct delta *delta = worker->data;
    int64_t part = (int64_t)(amount * delta->weights[place]);
    delta->tallies[worker->number].lost += 1 + ((uint64_t)llabs(part) >> 51);
    return part;
}

/* The homes start with the whole rank, of which only 1 - d is theirs to keep. */
static void begin(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    for (uint64_t place = first; place < end; place++) {
        double start = ONE / (double)delta->homes;
        double kept = (1 - delta->damping) * start;
        if (delta->weights) {
            start = ONE * delta->weights[place];
            kept = (double)weighted_part(worker, place, (1 - delta->damping) * ONE);
        }
        delta->residuals[home_at(delta, place)] = (int64_t)kept;
        release(worker, home_at(delta, place), (int64_t)start);
    }
}

static void pay(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    double total = (double)(delta->payment * (int64_t)delta->homes);
    for (uint64_t place = first; place < end; place++) {
        int64_t payment = delta->weights ? weighted_part(worker, place, total) : delta->payment;
        gs_log_send(worker, delta->changes, home_at(delta, place), &payment);
    }
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct delta *delta = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        gs_log_broadcast(worker, delta->changes, lists->neighbor + lists->start[i],
                         lists->start[i + 1] - lists->start[i], &delta->shares[lists->owner[i]]);
    }
}

static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct delta *delta = worker->data;
    const int64_t *shares = delta->shares;
    for (size_t i = 0; i < lists->count; i++) {
        int64_t sum = 0;
        for (size_t at = lists->start[i], end = lists->start[i + 1]; at < end; at++) {
            __builtin_prefetch(&shares[lists->neighbor[at + 63]]);
            sum += shares[lists->neighbor[at]];
        }
        if (sum != 0) {
            gs_log_send(worker, delta->changes, lists->owner[i], &sum);
        }
    }
}

static void retire(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct delta *delta = worker->data;
    for (size_t i = 0; i < count; i++) {
        delta->shares[vertices[i]] = 0;
    }
}

static void send_shares(struct gs_job *job, struct delta *delta, uint64_t arcs)
{
    if (arcs > job->graph->arcs / PULL_PART) {
        gs_step_visit(job, NULL, GS_IN, pull, delta);
    } else {
        gs_step_visit(job, delta->active, GS_OUT, push, delta);
    }
    gs_step_each(job, delta->active, retire, delta);
    gs_set_clear(delta->active);
}

/* No exact rank is negative, so raising one to 0 only lessens its error. */
static void settle(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    struct tally *tally = &delta->tallies[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        double rank = delta->ranks[vertex] + fixed_to(delta->residuals[vertex], ONE);
        delta->ranks[vertex] = rank > 0 ? rank : 0;
        tally->total += fixed_from(delta->ranks[vertex], ONE);
        tally->residue += llabs(delta->residuals[vertex]);
    }
}

static void normalize(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        delta->ranks[vertex] /= delta->total;
    }
}

/* Returns the bound on the error. */
static double finish(struct gs_job *job, struct delta *delta, double lost)
{
    gs_step_sweep(job, job->graph->vertices, settle, delta);
    struct tally sum = collect(job, delta);
    delta->total = fixed_to(sum.total, ONE);
    gs_step_sweep(job, job->graph->vertices, normalize, delta);
    return 2 * (delta->damping * fixed_to(sum.residue, ONE) + lost / ONE) /
           ((1 - delta->damping) * delta->total);
}

static struct delta prepare(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    size_t sources = 0;
    struct delta delta = {.damping = gs_param_number(job, DAMPING), .ranks = job->values};
    delta.sources = gs_param_vertices(job, SOURCE, &sources);
    delta.weights = gs_param_weights(job, SOURCE);
    delta.homes = sources ? sources : vertices;
    delta.residuals = gs_job_alloc(job, vertices, sizeof *delta.residuals);
    delta.shares = gs_job_alloc(job, vertices, sizeof *delta.shares);
    delta.degrees = gs_job_alloc(job, vertices, sizeof *delta.degrees);
    delta.tallies = gs_job_alloc(job, job->workers, sizeof *delta.tallies);
    delta.active = gs_set_create(job);
    delta.changes = gs_log_create_combining(job, sizeof(int64_t), add);
    gs_graph_degrees(job, GS_OUT, delta.degrees);
    return delta;
}

static void run(struct gs_job *job)
{
    struct delta delta = prepare(job);
    double tolerance = gs_param_number(job, TOLERANCE);
    double residue = tolerance * (1 - delta.damping) / 3; /* that may be left at the end */
    delta.threshold = residue * ONE / (double)(job->graph->arcs + job->graph->vertices);
    gs_step_sweep(job, delta.homes, begin, &delta);
    /* A payment of nothing makes each home look at its residual, even if no edge leads to it. */
    gs_step_sweep(job, delta.homes, pay, &delta);

    uint64_t iterations = 0;
    uint64_t arcs = 0;
    int64_t owed = 0;
    double lost = 0;
    double progress = 0;
    struct tally round;
    for (; (round = collect(job, &delta)).moved > 0; iterations++) {
        arcs += round.arcs;
        owed += round.owed;
        lost += (double)round.lost;
        delta.payment = owed / (int64_t)delta.homes;
        if (delta.payment != 0 && (round.arcs >= delta.homes / PAYING_PART ||
                                   fabs(fixed_to(owed, ONE)) > MOST_OWED * (1 - delta.damping))) {
            owed -= delta.payment * (int64_t)delta.homes;
            gs_step_sweep(job, delta.homes, pay, &delta);
        }
        send_shares(job, &delta, round.arcs);
        gs_log_deliver(job, delta.changes, receive, &delta);
        progress = fmax(progress, log(fixed_to(round.moved, ONE)) / log(delta.threshold / ONE));
        gs_job_progress(job, progress);
    }
    double error = finish(job, &delta, lost + (double)round.lost);
    gs_summary_number(job, "iterations", (double)iterations);
    gs_summary_number(job, "edges_followed", (double)arcs);
    gs_summary_number(job, "error_bound", error);
    gs_summary_flag(job, "converged", error <= tolerance);
    gs_summary_greatest(job, "top", positive_at, delta.ranks);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes = job->graph->vertices * (2 * sizeof(int64_t) + sizeof(uint32_t));
    plan->worker_bytes = sizeof(struct tally);
    plan->sets = 1;
    plan->logs = plan->combining_logs = 1;
    plan->message_size = sizeof(int64_t);
    warn_if_weighted(job, plan,
                     "The graph has edge weights, but delta_pagerank ignores them; use pagerank "
                     "with 'weighted' to follow edges by weight.");
}

static const struct gs_param params[] = {
    [DAMPING] = {"damping", "The chance of following an edge", GS_PARAM_REAL, .has_default = true,
                 .default_value = 0.85, .min = 0, .max = 0.999},
    [TOLERANCE] = {"tolerance", "The most that the errors of all ranks may sum to", GS_PARAM_REAL,
                   .has_default = true, .default_value = 1e-6, .min = 1e-10, .max = 0.1},
    [SOURCE] = {"source", "Personalise to these vertices, which may have weights",
                .type = GS_PARAM_WEIGHTED_VERTICES},
};

const struct gs_algorithm delta_pagerank_algorithm = {
    .version = GS_VERSION,
    .name = "delta_pagerank",
    .help = "PageRank in which only the vertices that still change stay active",
    .value_name = "rank",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
