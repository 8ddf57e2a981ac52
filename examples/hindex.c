/* A plug-in: the iterated h-index. A vertex starts with its in-degree. In each round it takes the
 * greatest h such that h of its in-neighbours have a value of at least h. See docs/plugins.md.
 *
 *     cc -O2 -shared -fPIC -o hindex.so hindex.c */
#include <graphshare/algorithm.h>

static const struct gs_param params[] = {
    {"rounds", "how often to update", GS_PARAM_INTEGER, .has_default = true, .default_value = 1,
     .min = 0, .max = 1e9},
};

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    needs->logs = 1;
    needs->message_size = sizeof(uint32_t);
    needs->messages = job->graph->arcs;
    needs->inbox = job->graph->max_degree;
}

/* Sends each vertex's value to its out-neighbours. */
static void tell(struct gs_worker *worker, const struct gs_lists *lists)
{
    const uint32_t *values = worker->job->values;
    for (size_t i = 0; i < lists->count; i++) {
        gs_log_broadcast(worker, worker->data, lists->neighbor + lists->start[i],
                         lists->start[i + 1] - lists->start[i], &values[lists->owner[i]]);
    }
}

/* Sets the vertex's value to the h-index of its messages. It finds h one bit at a time, from the
 * highest. */
static void update(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const uint32_t *heard = messages;
    uint32_t h = 0;
    for (uint32_t bit = 1U << 31; bit > 0; bit /= 2) {
        size_t enough = 0;
        for (size_t i = 0; h + bit <= count && i < count; i++) {
            enough += heard[i] >= h + bit;
        }
        h += enough >= h + bit ? bit : 0;
    }
    ((uint32_t *)worker->job->values)[vertex] = h;
}

static double value_of(const void *values, gs_vertex vertex)
{
    return ((const uint32_t *)values)[vertex];
}

static void run(struct gs_job *job)
{
    uint64_t rounds = (uint64_t)gs_param_number(job, 0);
    struct gs_log *log = gs_log_create(job, sizeof(uint32_t));
    gs_graph_degrees(job, GS_IN, job->values);
    for (uint64_t round = 1; round <= rounds; round++) {
        gs_step_visit(job, NULL, GS_OUT, tell, log);
        gs_log_deliver(job, log, update, NULL);
        gs_job_progress(job, (double)round / (double)rounds);
    }
    gs_summary_greatest(job, "top", value_of, job->values);
}

static const struct gs_algorithm hindex = {
    .version = GS_VERSION,
    .name = "hindex",
    .help = "The h-index of the in-neighbours' values, which start as in-degrees.",
    .value_name = "h",
    .value_type = GS_VALUE_COUNT,
    .params = params,
    .param_count = 1,
    .plan = plan,
    .run = run,
};

const struct gs_algorithm *const gs_algorithms[] = {&hindex, NULL};
