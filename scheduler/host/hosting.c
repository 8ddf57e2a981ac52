/* The program that the engine runs for a hosted algorithm, and the job spec for it. */
#include <stdlib.h>

#include "scheduler/host/host_result.h"
#include "scheduler/host/memory_plan.h"

PROGRAM_CHECK_STATE(struct host);

static struct gs_graph describe(const struct graph_facts *facts)
{
    return (struct gs_graph){
        .vertices = facts->vertices,
        .arcs = facts->entries,
        .max_degree = facts->max_degree,
        .min_weight = facts->min_weight,
        .max_weight = facts->max_weight,
        .directed = facts->directed,
        .weighted = facts->weight_type != WEIGHT_NONE,
        .whole_weights = facts->whole_weights,
    };
}

static void run(void *argument)
{
    struct host *host = argument;
    host_result_create(host);
    host->algorithm->run(&host->api);
    host_check(host);
    host_result_finish(host);
}

static bool join(struct context *context, unsigned stage, struct step *step)
{
    (void)stage;
    (void)step;
    struct host *host = context->state;
    host->context = context;
    host->args = context->lanes[0].arguments;
    host->algorithm = host->args->algorithm;
    host->graph = describe(context->graph);
    host->api = (struct gs_job){.graph = &host->graph, .workers = context->workers};
    host->own_worker = (struct host_worker){{.job = &host->api}, host, .alone = true};
    pthread_mutex_init(&host->pool.lock, NULL);
    struct error error;
    if (!fiber_open(&host->fiber, host->stack.base, host->stack.size, run, host, &error)) {
        host_fail(host, &error);
    }
    return false;
}

static bool iterate(struct context *context, unsigned stage, struct step *step)
{
    (void)stage;
    struct host *host = context->state;
    host->step = step;
    if (!host->failed) {
        fiber_resume(&host->fiber);
    }
    if (host->failed) {
        context->failure = &host->error;
        return false;
    }
    if (host->fiber.ended) {
        /* The engine also counts the code after the last iteration as an iteration, so undo
         * that. */
        context->lanes[0].steps -= context->lanes[0].steps > 0;
        context->lanes[0].result = host->result;
        host->result = NULL;
        context->finished = 1;
        return false;
    }
    return host->step != NULL;
}

static void tear_down(struct context *context)
{
    struct host *host = context->state;
    if (host->context) {
        host_pop(host, host->state.base);
        fiber_close(&host->fiber);
        memory_result_release(host->result);
        pthread_mutex_destroy(&host->pool.lock);
    }
}

#define PROGRAM(size)                                                                              \
    {                                                                                              \
        .state_size = sizeof(struct host), .result_size = (size), .elastic = true,                 \
        .lay_out = memory_plan_lay_out, .join = join, .iterate = iterate, .close = tear_down,      \
    }

void hosting_init(struct hosting *hosting, const struct gs_algorithm *algorithm)
{
    static const struct program programs[] = {PROGRAM(sizeof(uint32_t)), PROGRAM(sizeof(double)),
                                              PROGRAM(0)};
    const struct kernel_variants variants = {algorithm->name, {{.lanes = 1}}};
    *hosting = (struct hosting){{variants, variants}, algorithm};
    for (int level = 0; level < SIMD_LEVELS; level++) {
        hosting->variants_by_kind[0].widths[0].builds[level] =
            &programs[algorithm->value_type == GS_VALUE_REAL];
        hosting->variants_by_kind[1].widths[0].builds[level] = &programs[2];
    }
}

static int compare_vertices(const void *left, const void *right)
{
    vertex_t a = *(const vertex_t *)left;
    vertex_t b = *(const vertex_t *)right;
    return (a > b) - (a < b);
}

static size_t copy_distinct(vertex_t *to, const struct argument *argument)
{
    size_t count = 0;
    if (argument->vertex_count > 0) {
        memcpy(to, argument->vertices, argument->vertex_count * sizeof *to);
        qsort(to, argument->vertex_count, sizeof *to, compare_vertices);
    }
    for (size_t i = 0; i < argument->vertex_count; i++) {
        if (i == 0 || to[i] != to[count - 1]) {
            to[count++] = to[i];
        }
    }
    return count;
}

struct job_spec *hosting_plan(const struct hosting *hosting, const struct graph_facts *graph,
                              const struct argument *arguments, struct gs_plan *plan,
                              struct error *error)
{
    const struct gs_algorithm *algorithm = hosting->algorithm;
    size_t vertices = 0;
    for (size_t i = 0; i < algorithm->param_count; i++) {
        vertices += arguments[i].vertex_count;
    }
    struct job_spec *spec = job_spec_create(
        hosting->variants_by_kind, sizeof(struct hosted_args) + vertices * sizeof(vertex_t));
    if (!spec) {
        error_memory(error);
        return NULL;
    }
    struct hosted_args *args = (struct hosted_args *)spec->arguments;
    args->algorithm = algorithm;
    vertices = 0;
    for (size_t i = 0; i < algorithm->param_count; i++) {
        args->params[i].given = arguments[i].given;
        args->params[i].number = arguments[i].number;
        args->params[i].first = vertices;
        args->params[i].count = copy_distinct(args->vertices + vertices, &arguments[i]);
        vertices += args->params[i].count;
    }
    spec->size = sizeof *args + vertices * sizeof(vertex_t);

    struct host host = {.graph = describe(graph), .args = args, .algorithm = algorithm};
    host.api.graph = &host.graph;
    *plan = (struct gs_plan){0};
    if (algorithm->plan) {
        algorithm->plan(&host.api, plan);
    }
    memory_plan_copy(&args->plan, plan);
    spec->variants += plan->values_in_file;
    return spec;
}

bool gs_param_given(const struct gs_job *job, size_t index)
{
    return index < GS_MAX_PARAMS && host_of(job)->args->params[index].given;
}

double gs_param_number(const struct gs_job *job, size_t index)
{
    return index < GS_MAX_PARAMS ? host_of(job)->args->params[index].number : 0;
}

const gs_vertex *gs_param_vertices(const struct gs_job *job, size_t index, size_t *count)
{
    const struct hosted_args *args = host_of(job)->args;
    *count = index < GS_MAX_PARAMS ? args->params[index].count : 0;
    return *count ? args->vertices + args->params[index].first : NULL;
}
