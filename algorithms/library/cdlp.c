/* Community detection by label propagation, as in LDBC Graphalytics. Labels are id indexes, so they
 * compare as the ids do. */
#include "label_counts.h"

/* While at least 1 / SPARSE of the vertices change, finding those that must vote again saves no
 * time. */
#define SPARSE 16U

enum {
    ITERATIONS
};

static const struct gs_param params[] = {
    [ITERATIONS] = {.name = "iterations",
                    .help = "Rounds of voting",
                    .type = GS_PARAM_INTEGER,
                    .has_default = true,
                    .default_value = 10,
                    .min = 0,
                    .max = 1e9},
};

struct cdlp {
    uint32_t *labels;
    uint32_t *next; /* the new labels of the vertices in `changed` */
    struct gs_set *changed;
};

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->bytes = 2 * job->graph->vertices * sizeof(uint32_t);
    plan->sets = 2;
    label_counts_plan(job->graph, plan);
    warn_if_weighted(job, plan,
                     "The graph has edge weights, but cdlp ignores them and gives each edge one "
                     "vote; use louvain with 'weighted' for communities by weight.");
}

static void choose(struct gs_worker *worker, void *data, gs_vertex vertex, const struct vote *votes,
                   size_t count)
{
    const struct cdlp *cdlp = data;
    struct vote best = votes[0];
    for (size_t i = 1; i < count; i++) {
        if (votes[i].weight + (votes[i].label < best.label) > best.weight) {
            best = votes[i];
        }
    }
    if (best.label != cdlp->labels[vertex]) {
        cdlp->next[vertex] = best.label;
        gs_set_add(worker, cdlp->changed, vertex);
    }
}

static void relabel(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct cdlp *cdlp = worker->data;
    for (size_t i = 0; i < count; i++) {
        cdlp->labels[vertices[i]] = cdlp->next[vertices[i]];
    }
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct cdlp cdlp = {.labels = job->values};
    cdlp.next = gs_job_alloc(job, vertices, sizeof *cdlp.next);
    cdlp.changed = gs_set_create(job);
    struct gs_set *active = gs_set_create(job);
    struct label_counts counts = {.labels = cdlp.labels};
    label_counts_init(job, &counts);
    gs_graph_ranks(job, cdlp.labels);

    uint64_t iterations = (uint64_t)gs_param_number(job, ITERATIONS);
    uint64_t done = 0;
    uint64_t changes = vertices;
    while (done < iterations && changes > 0) {
        /* A vertex need not vote again if all its neighbours that changed took its own label. */
        bool sparse = changes < vertices / SPARSE;
        if (sparse) {
            gs_set_clear(active);
            label_counts_activate_neighbors(job, &counts, cdlp.changed, active);
        }
        gs_set_clear(cdlp.changed);
        label_counts_run(job, &counts, sparse ? active : NULL, choose, &cdlp);
        gs_step_each(job, cdlp.changed, relabel, &cdlp);
        changes = gs_set_count(cdlp.changed);
        gs_job_progress(job, (double)++done / (double)iterations);
    }
    label_counts_summarize(job, cdlp.next, gs_job_alloc(job, vertices, sizeof(uint32_t)));
    gs_summary_number(job, "iterations", (double)done);
    gs_summary_flag(job, "converged", changes == 0);
}

const struct gs_algorithm cdlp_algorithm = {
    .version = GS_VERSION,
    .name = "cdlp",
    .help = "Communities by label propagation, loops ignored",
    .value_name = "community",
    .value_type = GS_VALUE_RANK,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .run = run,
};
