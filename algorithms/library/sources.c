#include "sources.h"

/* The sample consists of the vertices with the least keys. */
struct sample {
    const uint64_t *keys; /* NULL to take all */
    uint64_t limit;
    uint64_t within;
    struct gs_set *set;
};

uint64_t sources_count(const struct gs_job *job, uint64_t default_count)
{
    size_t named = 0;
    gs_param_vertices(job, SOURCES_NAMED, &named);
    uint64_t count = named > 0 ? named : default_count;
    if (gs_param_given(job, SOURCES_SAMPLES)) {
        count = (uint64_t)gs_param_number(job, SOURCES_SAMPLES);
    }
    return count < job->graph->vertices ? count : job->graph->vertices;
}

static bool is_sample(const struct gs_job *job, uint64_t count)
{
    return !gs_param_given(job, SOURCES_NAMED) && count < job->graph->vertices;
}

static void warn_of_sampling(const struct gs_job *job, uint64_t default_count, struct gs_plan *plan)
{
    if (gs_param_number(job, SOURCES_SAMPLES) > (double)job->graph->vertices) {
        gs_plan_warn(plan, "The graph has fewer vertices than 'samples', so every vertex is a "
                           "source and the answer is exact; do not scale it by 'samples'.");
    }
    if (!gs_param_given(job, SOURCES_SEED) || is_sample(job, sources_count(job, default_count))) {
        return;
    }
    gs_plan_warn(plan, gs_param_given(job, SOURCES_NAMED)
                           ? "The sources are named and not drawn at random, so 'seed' has no "
                             "effect; leave it out, or give 'samples' in place of 'source'."
                           : "Every vertex is a source, so 'seed' has no effect; leave it out, or "
                             "set 'samples' below the number of vertices.");
}

void sources_plan(const struct gs_job *job, uint64_t default_count, struct gs_plan *plan)
{
    if (gs_param_given(job, SOURCES_NAMED) && gs_param_given(job, SOURCES_SAMPLES)) {
        plan->refusal = "give either 'source' or 'samples', not both";
    }
    uint64_t keys = job->graph->vertices * sizeof(uint64_t);
    if (is_sample(job, sources_count(job, default_count)) && plan->bytes < keys) {
        plan->bytes = keys;
    }
    plan->sets++;
    warn_of_sampling(job, default_count, plan);
}

static void count_within(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct sample *sample = worker->data;
    uint64_t within = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        within += sample->keys[vertex] <= sample->limit;
    }
    RELAXED_ADD(&sample->within, within);
}

/* Keys are distinct, so some limit admits exactly `count` of them. They are uniformly distributed,
 * so bisection soon finds it. */
static void find_limit(struct gs_job *job, struct sample *sample, uint64_t count)
{
    uint64_t low = 0;
    uint64_t high = UINT64_MAX;
    uint64_t share = UINT64_MAX / job->graph->vertices * count;
    sample->limit = share < UINT64_MAX / 2 ? 2 * share : share;
    for (; sample->within != count; sample->limit = low + (high - low) / 2) {
        sample->within = 0;
        gs_step_sweep(job, job->graph->vertices, count_within, sample);
        if (sample->within <= count) {
            low = sample->limit + (sample->within < count);
        }
        if (sample->within >= count) {
            high = sample->limit;
        }
    }
}

static void add_within(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct sample *sample = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (!sample->keys || sample->keys[vertex] <= sample->limit) {
            gs_set_add(worker, sample->set, (gs_vertex)vertex);
        }
    }
}

struct sources sources_choose(struct gs_job *job, uint64_t default_count)
{
    uint64_t vertices = job->graph->vertices;
    uint64_t count = sources_count(job, default_count);
    struct sample sample = {.set = gs_set_create(job)};
    size_t named = 0;
    const gs_vertex *names = gs_param_vertices(job, SOURCES_NAMED, &named);
    for (size_t i = 0; i < named; i++) {
        gs_set_add(gs_job_worker(job), sample.set, names[i]);
    }
    if (is_sample(job, count)) {
        uint64_t *keys = gs_job_alloc(job, vertices, sizeof *keys);
        gs_graph_keys(job, (uint64_t)gs_param_number(job, SOURCES_SEED), keys);
        sample.keys = keys;
        find_limit(job, &sample, count);
        gs_step_sweep(job, vertices, add_within, &sample);
        gs_job_free(job, keys);
    } else if (named == 0) {
        gs_step_sweep(job, vertices, add_within, &sample);
    }
    return (struct sources){.count = gs_set_count(sample.set), .bits = gs_set_bits(sample.set)};
}

unsigned sources_take(struct sources *sources, gs_vertex *batch, unsigned most)
{
    unsigned count = 0;
    while (count < most && sources->taken < sources->count) {
        uint64_t word = sources->bits[sources->next / 64] >> sources->next % 64;
        if (word == 0) {
            sources->next += 64 - sources->next % 64;
            continue;
        }
        sources->next += (gs_vertex)__builtin_ctzll(word);
        batch[count++] = sources->next++;
        sources->taken++;
    }
    return count;
}
