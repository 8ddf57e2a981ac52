/* The conductance of a set of vertices: the weight of its cut, divided by the lesser of its volume
 * and the other vertices' volume. Only the members' lists are read, unless the other vertices may
 * have the lesser volume. */
#include "shared.h"

enum {
    INSIDE,
    WEIGHTED,
};

struct worker_totals {
    _Alignas(64) double cut;
    double volume;
    double other_volume;
};

struct conductance {
    const uint64_t *members;
    double *crossing;
    struct gs_log *ends;
    struct worker_totals *worker_totals; /* by worker */
};

static double weight_at(const struct gs_lists *lists, uint32_t at)
{
    return lists->weight ? lists->weight[at] : 1;
}

/* A loop has two ends, but an undirected graph lists it once. */
static double volume_of(const struct gs_worker *worker, const struct gs_lists *lists, size_t list)
{
    gs_vertex twice = worker->job->graph->directed ? GS_NONE : lists->owner[list];
    double volume = 0;
    for (uint32_t at = lists->start[list]; at < lists->start[list + 1]; at++) {
        volume += weight_at(lists, at) * (lists->neighbor[at] == twice ? 2 : 1);
    }
    return volume;
}

static void add_ends(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const struct conductance *state = worker->data;
    for (size_t i = 0; i < count; i++) {
        state->crossing[vertex] += ((const double *)messages)[i];
    }
}

static void measure_set(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct conductance *state = worker->data;
    struct worker_totals *totals = &state->worker_totals[worker->number];
    for (size_t i = 0; i < lists->count; i++) {
        double cut = 0;
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            if (!bits_test(state->members, lists->neighbor[at])) {
                double weight = weight_at(lists, at);
                gs_log_send(worker, state->ends, lists->neighbor[at], &weight);
                cut += weight;
            }
        }
        gs_log_send(worker, state->ends, lists->owner[i], &cut);
        totals->cut += cut;
        totals->volume += volume_of(worker, lists, i);
    }
}

static void measure_rest(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct conductance *state = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        if (!bits_test(state->members, lists->owner[i])) {
            state->worker_totals[worker->number].other_volume += volume_of(worker, lists, i);
        }
    }
}

static struct worker_totals add_up(const struct gs_job *job, const struct conductance *state)
{
    struct worker_totals sum = {0};
    for (unsigned i = 0; i < job->workers; i++) {
        sum.cut += state->worker_totals[i].cut;
        sum.volume += state->worker_totals[i].volume;
        sum.other_volume += state->worker_totals[i].other_volume;
    }
    return sum;
}

static void run(struct gs_job *job)
{
    const struct gs_graph *graph = job->graph;
    bool weighted = gs_param_number(job, WEIGHTED) != 0;
    unsigned what = GS_BOTH | (weighted ? GS_WEIGHTS : 0);
    size_t count = 0;
    const gs_vertex *members = gs_param_vertices(job, INSIDE, &count);
    struct gs_set *set = gs_set_create(job);
    for (size_t i = 0; i < count; i++) {
        gs_set_add(gs_job_worker(job), set, members[i]);
    }
    struct conductance state = {.members = gs_set_bits(set), .crossing = job->values};
    state.worker_totals = gs_job_alloc(job, job->workers, sizeof *state.worker_totals);
    state.ends = gs_log_create_immediate(job, sizeof(double), add_ends, &state);
    gs_step_visit(job, set, what, measure_set, &state);

    struct worker_totals sum = add_up(job, &state);
    double lesser = sum.volume;
    double least_total =
        (double)graph->arcs * (graph->directed ? 2 : 1) * (weighted ? graph->min_weight : 1);
    if (2 * sum.volume > least_total) {
        gs_job_progress(job, 0.5);
        gs_step_visit(job, NULL, what, measure_rest, &state);
        lesser = fmin(lesser, add_up(job, &state).other_volume);
    }
    if (isinf(lesser)) {
        gs_job_fail(job, "the weights sum to more than a double holds; scale them down");
    }
    gs_summary_number(job, "conductance", lesser > 0 ? sum.cut / lesser : INFINITY);
    gs_summary_number(job, "cut", sum.cut);
    gs_summary_number(job, "volume", sum.volume);
    gs_summary_number(job, "members", (double)count);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->worker_bytes = sizeof(struct worker_totals);
    plan->sets = 1;
    plan->logs = 1;
    plan->message_size = sizeof(double);
    plan->needs_weights_from_zero = gs_param_number(job, WEIGHTED) != 0;
    warn_if_directed(job, plan,
                     "The graph is directed, but conductance ignores direction and counts both "
                     "in-edges and out-edges; if that is what you want, import the graph with "
                     "--undirected to hide this warning.");
}

static const struct gs_param params[] = {
    [INSIDE] = {"inside", "The vertices of the set", GS_PARAM_VERTICES, .required = true},
    [WEIGHTED] = {"weighted", "Sum weights instead of counting edges", GS_PARAM_FLAG,
                  .has_default = true},
};

const struct gs_algorithm conductance_algorithm = {
    .version = GS_VERSION,
    .name = "conductance",
    .help = "How well a set of vertices is cut off, and each vertex's edges in the cut",
    .value_name = "cut_edges",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
