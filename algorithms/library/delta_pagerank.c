/* PageRank that propagates only changes. What a vertex receives collects in its residual. Only when
 * the residual is large for its degree does the vertex add it to its score and pass a share to each
 * out-neighbour.
 *
 * Residuals and shares are in fixed point, so any order of adding gives the same sums, and so do
 * pushing and pulling. A round that pushes sends messages, and checks the vertices that get some. A
 * round that pulls adds straight to the residuals, and then checks all vertices.
 *
 * A vertex without out-edges (a sink) passes its score to the restart vertices, which are the
 * sources, or all vertices if there are no sources. Sending that score only scales the result,
 * which is normalised at the end. But it does cancel residuals, so it is sent whenever that is
 * cheap.
 *
 * Let d be the damping, P the transition matrix and r the residuals. Then score + r differs from a
 * multiple of the exact result by (I - dP)^-1 dP r, whose L1 norm is at most d |r| / (1 - d).
 * Normalising at most doubles that error. */
#include <stdlib.h>

#include "shared.h"

#define ONE 0x1p60 /* 1 in fixed point; the residuals never sum to more than 2 */
/* A round pulls if its active vertices have more than 1 / PULL_RATIO of the arcs. */
#define PULL_RATIO 6
/* A round sends the sinks' score if it follows at least restart_count / RESTART_RATIO arcs. */
#define RESTART_RATIO 16
/* The sinks' score is also sent once it exceeds this fraction of 1 - d, which keeps the sum of the
 * scores near 1. */
#define MAX_SINK_SCORE 0.125

enum {
    DAMPING,
    TOLERANCE,
    SOURCE,
};

struct worker_totals {
    _Alignas(64) int64_t sink_score;
    int64_t moved; /* the absolute amounts that were added to scores */
    uint64_t arcs; /* of the active vertices */
    uint64_t lost; /* the error from rounding */
    int64_t residue;
    int64_t total; /* of the scores */
};

struct delta {
    double damping;
    double threshold; /* a vertex absorbs a residual above threshold x (out-degree + 1) */
    const gs_vertex *sources;
    const double *weights; /* of the sources; NULL if all weigh the same */
    uint64_t restart_count;
    int64_t restart_share; /* what each restart vertex gets of the sinks' score, on average */
    double total;

    double *scores;
    int64_t *residuals;
    int64_t *shares; /* 0 unless active */
    uint32_t *degrees;
    bool pulling;          /* in this round */
    struct gs_set *active; /* filled only for a round that pushes */
    struct gs_log *changes;
    struct worker_totals *worker_totals; /* by worker */
};

static struct worker_totals collect_totals(const struct gs_job *job, const struct delta *delta)
{
    struct worker_totals sum = {0};
    for (struct worker_totals *each = delta->worker_totals;
         each < delta->worker_totals + job->workers; each++) {
        sum.sink_score += each->sink_score;
        sum.moved += each->moved;
        sum.arcs += each->arcs;
        sum.lost += each->lost;
        sum.residue += each->residue;
        sum.total += each->total;
        *each = (struct worker_totals){0};
    }
    return sum;
}

static void add(void *kept, const void *message)
{
    *(int64_t *)kept += *(const int64_t *)message;
}

/* Moves `amount` from the vertex's residual to its score, and works out its neighbours' share. It
 * rounds towards zero, so the residuals always shrink. */
static inline void absorb_residual(const struct delta *delta, struct worker_totals *totals,
                                   gs_vertex vertex, int64_t amount)
{
    int64_t degree = delta->degrees[vertex];
    int64_t passed = (int64_t)(delta->damping * (double)amount);
    delta->scores[vertex] += fixed_to(amount, ONE);
    delta->residuals[vertex] -= amount;
    totals->moved += llabs(amount);
    totals->lost++;
    if (degree == 0) {
        totals->sink_score += passed;
        return;
    }
    delta->shares[vertex] = passed / degree;
    totals->lost += (uint64_t)llabs(passed % degree);
    totals->arcs += (uint64_t)degree;
}

static inline void check_residual(const struct delta *delta, struct worker_totals *totals,
                                  gs_vertex vertex)
{
    int64_t residual = delta->residuals[vertex];
    if ((double)llabs(residual) > delta->threshold * (delta->degrees[vertex] + 1.0)) {
        absorb_residual(delta, totals, vertex, residual);
    }
}

static void receive(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)count;
    const struct delta *delta = worker->data;
    delta->residuals[vertex] += *(const int64_t *)messages;
    check_residual(delta, &delta->worker_totals[worker->number], vertex);
    if (delta->shares[vertex] != 0) {
        gs_set_add(worker, delta->active, vertex);
    }
}

/* The copies let the compiler keep their fields in registers. */
static void check_all(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta delta = *(const struct delta *)worker->data;
    struct worker_totals totals = delta.worker_totals[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        delta.shares[vertex] = 0;
        check_residual(&delta, &totals, (gs_vertex)vertex);
    }
    delta.worker_totals[worker->number] = totals;
}

static void find_active(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (delta->shares[vertex] != 0) {
            gs_set_add(worker, delta->active, (gs_vertex)vertex);
        }
    }
}

static gs_vertex restart_vertex_at(const struct delta *delta, uint64_t place)
{
    return delta->sources ? delta->sources[place] : (gs_vertex)place;
}

/* Returns a source's part of an amount, by its weight. Rounding leaves the parts slightly out of
 * proportion, by up to one unit plus the last bits of a double. That counts towards the error. */
static int64_t weighted_part(struct gs_worker *worker, uint64_t place, double amount)
{
    const struct delta *delta = worker->data;
    int64_t part = (int64_t)(amount * delta->weights[place]);
    delta->worker_totals[worker->number].lost += 1 + ((uint64_t)llabs(part) >> 51);
    return part;
}

/* The restart vertices start with the whole score, but only 1 - d of it is due to them. The excess
 * becomes a negative residual. */
static void begin(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    for (uint64_t place = first; place < end; place++) {
        double start = ONE / (double)delta->restart_count;
        double kept = (1 - delta->damping) * start;
        if (delta->weights) {
            start = ONE * delta->weights[place];
            kept = (double)weighted_part(worker, place, (1 - delta->damping) * ONE);
        }
        delta->residuals[restart_vertex_at(delta, place)] = (int64_t)kept;
        absorb_residual(delta, &delta->worker_totals[worker->number],
                        restart_vertex_at(delta, place), (int64_t)start);
    }
}

static void send_restart_shares(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    double total = (double)(delta->restart_share * (int64_t)delta->restart_count);
    for (uint64_t place = first; place < end; place++) {
        int64_t restart_share =
            delta->weights ? weighted_part(worker, place, total) : delta->restart_share;
        if (delta->pulling) {
            delta->residuals[restart_vertex_at(delta, place)] += restart_share;
        } else {
            gs_log_send(worker, delta->changes, restart_vertex_at(delta, place), &restart_share);
        }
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
        if (lists->whole[i]) {
            delta->residuals[lists->owner[i]] += sum;
        } else {
            RELAXED_ADD(&delta->residuals[lists->owner[i]], sum);
        }
    }
}

static void clear_shares(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct delta *delta = worker->data;
    for (size_t i = 0; i < count; i++) {
        delta->shares[vertices[i]] = 0;
    }
}

/* Chooses whether a round pulls, from the number of arcs that its active vertices have. */
static void begin_round(struct gs_job *job, struct delta *delta, uint64_t arcs)
{
    bool has_active_set = !delta->pulling;
    delta->pulling = arcs > job->graph->arcs / PULL_RATIO;
    if (delta->pulling) {
        gs_set_clear(delta->active);
    } else if (!has_active_set) {
        gs_step_sweep(job, job->graph->vertices, find_active, delta);
    }
}

static void send_shares(struct gs_job *job, struct delta *delta)
{
    if (delta->pulling) {
        gs_step_visit(job, NULL, GS_IN, pull, delta);
        gs_step_sweep(job, job->graph->vertices, check_all, delta);
        return;
    }
    gs_step_visit(job, delta->active, GS_OUT, push, delta);
    gs_step_each(job, delta->active, clear_shares, delta);
    gs_set_clear(delta->active);
    gs_log_deliver(job, delta->changes, receive, delta);
}

/* No exact score is negative, so raising a score to 0 only lessens its error. */
static void add_residuals(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    struct worker_totals *totals = &delta->worker_totals[worker->number];
    for (uint64_t vertex = first; vertex < end; vertex++) {
        double score = delta->scores[vertex] + fixed_to(delta->residuals[vertex], ONE);
        delta->scores[vertex] = score > 0 ? score : 0;
        totals->total += fixed_from(delta->scores[vertex], ONE);
        totals->residue += llabs(delta->residuals[vertex]);
    }
}

static void normalize(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct delta *delta = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        delta->scores[vertex] /= delta->total;
    }
}

/* Returns the bound on the error. */
static double finish(struct gs_job *job, struct delta *delta, double lost)
{
    gs_step_sweep(job, job->graph->vertices, add_residuals, delta);
    struct worker_totals sum = collect_totals(job, delta);
    delta->total = fixed_to(sum.total, ONE);
    gs_step_sweep(job, job->graph->vertices, normalize, delta);
    return 2 * (delta->damping * fixed_to(sum.residue, ONE) + lost / ONE) /
           ((1 - delta->damping) * delta->total);
}

static struct delta prepare(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    size_t sources = 0;
    struct delta delta = {.damping = gs_param_number(job, DAMPING), .scores = job->values};
    delta.sources = gs_param_vertices(job, SOURCE, &sources);
    delta.weights = gs_param_weights(job, SOURCE);
    delta.restart_count = sources ? sources : vertices;
    delta.residuals = gs_job_alloc(job, vertices, sizeof *delta.residuals);
    delta.shares = gs_job_alloc(job, vertices, sizeof *delta.shares);
    delta.degrees = gs_job_alloc(job, vertices, sizeof *delta.degrees);
    delta.worker_totals = gs_job_alloc(job, job->workers, sizeof *delta.worker_totals);
    delta.active = gs_set_create(job);
    delta.changes = gs_log_create_combining(job, sizeof(int64_t), add);
    gs_graph_degrees(job, GS_OUT, delta.degrees);
    return delta;
}

static void run(struct gs_job *job)
{
    struct delta delta = prepare(job);
    double tolerance = gs_param_number(job, TOLERANCE);
    /* The total residual that may be left at the end. */
    double residue = tolerance * (1 - delta.damping) / 3;
    delta.threshold = residue * ONE / (double)(job->graph->arcs + job->graph->vertices);
    gs_step_sweep(job, delta.restart_count, begin, &delta);
    delta.pulling = true; /* `begin` leaves the active set empty, as a round that pulls does */

    uint64_t iterations = 0;
    uint64_t arcs = 0;
    int64_t sink_score = 0;
    double lost = 0;
    double progress = 0;
    struct worker_totals round;
    for (; (round = collect_totals(job, &delta)).moved > 0; iterations++) {
        begin_round(job, &delta, round.arcs);
        if (iterations == 0) {
            /* Sending a share of 0 makes each restart vertex check its residual, even if no edge
             * leads to it. */
            gs_step_sweep(job, delta.restart_count, send_restart_shares, &delta);
        }
        arcs += round.arcs;
        sink_score += round.sink_score;
        lost += (double)round.lost;
        delta.restart_share = sink_score / (int64_t)delta.restart_count;
        if (delta.restart_share != 0 &&
            (round.arcs >= delta.restart_count / RESTART_RATIO ||
             fabs(fixed_to(sink_score, ONE)) > MAX_SINK_SCORE * (1 - delta.damping))) {
            sink_score -= delta.restart_share * (int64_t)delta.restart_count;
            gs_step_sweep(job, delta.restart_count, send_restart_shares, &delta);
        }
        send_shares(job, &delta);
        progress = fmax(progress, log(fixed_to(round.moved, ONE)) / log(delta.threshold / ONE));
        gs_job_progress(job, progress);
    }
    double error = finish(job, &delta, lost + (double)round.lost);
    gs_summary_number(job, "iterations", (double)iterations);
    gs_summary_number(job, "edges_followed", (double)arcs);
    gs_summary_number(job, "error_bound", error);
    gs_summary_flag(job, "converged", error <= tolerance);
    gs_summary_greatest(job, "top", positive_at, delta.scores);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes = job->graph->vertices * (2 * sizeof(int64_t) + sizeof(uint32_t));
    plan->worker_bytes = sizeof(struct worker_totals);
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
