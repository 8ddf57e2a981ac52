/* The Louvain method. Nodes move to the neighbouring community that raises modularity most, and
 * then each community becomes a node of the next level. The first level reads the graph, and later
 * levels read a table of edges. A pass goes through all levels. The second pass starts again from
 * the single vertices, in the communities that the first one found.
 *
 * Every node and community is identified by the number of some vertex, so all levels share the same
 * arrays. A sweep over the nodes is split into batches by their keys, and all nodes of a batch
 * choose a community before any of them moves. Weights are integers too, so the result does not
 * depend on the order of the work. */
#include "label_counts.h"

#define PASSES 2U
#define MAX_SWEEPS 32U
#define MIN_GAIN 1e-4 /* another sweep follows if the last one gained more modularity than this */
#define GAIN_SCALE 0x1p40
/* Moves in one batch may undo each other's gain. That matters most among a few heavy nodes, so a
 * small level uses more batches. */
#define BATCHES 8U
#define FINE_BATCHES 64U
#define FEW_NODES 2048U
/* Attempts may differ in modularity by a few per cent. By default, a small graph gets as many
 * attempts as are cheap. */
#define MAX_DEFAULT_ATTEMPTS 8.0
#define CHEAP_ARCS 0x1p19

enum {
    RESOLUTION,
    WEIGHTED,
    ATTEMPTS,
    SEED
};

static const struct gs_param params[] = {
    [RESOLUTION] = {.name = "resolution",
                    .help = "Above 1 for smaller communities, below for larger",
                    .type = GS_PARAM_REAL,
                    .has_default = true,
                    .default_value = 1,
                    .min = 0,
                    .max = 1e6},
    [WEIGHTED] = {.name = "weighted",
                  .help = "Count each edge by its weight",
                  .type = GS_PARAM_FLAG,
                  .has_default = true},
    [ATTEMPTS] = {.name = "attempts",
                  .help = "Keep the best of so many runs; by default 1, or up to 8 on small graphs",
                  .type = GS_PARAM_INTEGER,
                  .min = 1,
                  .max = 1e6},
    [SEED] = SEED_PARAM,
};

struct louvain {
    struct label_counts counts;
    double resolution;
    uint64_t total; /* the sum of all strengths */
    uint64_t *keys;
    uint32_t *node;      /* by vertex */
    uint32_t *community; /* by node */
    uint32_t *choice;    /* by node: the community that it is moving to */
    uint64_t *strength;  /* by node: its weighted degree */
    uint64_t *volume;    /* by community: the sum of its nodes' strengths */

    struct gs_set *nodes;
    struct gs_set *active; /* in this sweep */
    struct gs_set *moved;  /* in this sweep */
    struct gs_set *batch;
    struct gs_set *moving; /* in this batch */
    double progress;
    uint64_t sweeps;
    unsigned batches;
    unsigned batch_number;
    uint64_t gain; /* the modularity that this sweep's moves expected to gain */
};

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    const struct gs_graph *graph = job->graph;
    uint64_t ends = graph->directed ? 2 * graph->arcs : graph->arcs;
    label_counts_plan(graph, plan);
    plan->bytes = graph->vertices * (3 * sizeof(uint64_t) + 3 * sizeof(uint32_t));
    plan->sets = 5;
    plan->tables = 1;
    plan->messages = ends;
    plan->table_messages = ends / 2;
    uint64_t row = graph->vertices < ends ? graph->vertices : ends;
    plan->inbox = plan->inbox > row ? plan->inbox : row;
    plan->needs_weights_from_zero = gs_param_number(job, WEIGHTED) != 0;
    warn_if_directed(job, plan,
                     "The graph is directed, but louvain ignores direction and maximises the "
                     "undirected modularity; if that is what you want, import the graph with "
                     "--undirected to hide this warning.");
}

/* --- Moving nodes --- */

static void choose(struct gs_worker *worker, void *data, gs_vertex node, const struct vote *votes,
                   size_t count)
{
    struct louvain *louvain = data;
    uint32_t own = louvain->community[node];
    uint64_t strength = louvain->strength[node];
    double penalty = louvain->resolution * (double)strength / (double)louvain->total;
    double staying = -penalty * (double)(louvain->volume[own] - strength);
    double most = -INFINITY;
    uint32_t best = own;
    for (size_t i = 0; i < count; i++) {
        uint32_t other = votes[i].label;
        double weight = (double)(int64_t)votes[i].weight;
        if (other == own) {
            staying += weight;
        } else if (weight >= most) {
            double benefit = weight - penalty * (double)(int64_t)louvain->volume[other];
            if (benefit > most || (benefit == most && louvain->keys[other] < louvain->keys[best])) {
                most = benefit;
                best = other;
            }
        }
    }
    if (most > staying) {
        louvain->choice[node] = best;
        gs_set_add(worker, louvain->moving, node);
        double gain = 2 * (most - staying) / (double)louvain->total;
        RELAXED_ADD(&louvain->gain, (uint64_t)(gain * GAIN_SCALE));
    }
}

static void move(struct gs_worker *worker, const gs_vertex *nodes, size_t count)
{
    const struct louvain *louvain = worker->data;
    for (size_t i = 0; i < count; i++) {
        gs_vertex node = nodes[i];
        RELAXED_SUB(&louvain->volume[louvain->community[node]], louvain->strength[node]);
        RELAXED_ADD(&louvain->volume[louvain->choice[node]], louvain->strength[node]);
        louvain->community[node] = louvain->choice[node];
        gs_set_add(worker, louvain->moved, node);
    }
}

static void pick_batch(struct gs_worker *worker, const gs_vertex *nodes, size_t count)
{
    const struct louvain *louvain = worker->data;
    uint64_t salt = hash_mix(louvain->sweeps);
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = hash_mix(louvain->keys[nodes[i]] ^ salt);
        if (hash_below(hash, louvain->batches) == louvain->batch_number) {
            gs_set_add(worker, louvain->batch, nodes[i]);
        }
    }
}

static void sweep(struct gs_job *job, struct louvain *louvain, struct gs_set *nodes)
{
    louvain->gain = 0;
    gs_set_clear(louvain->moved);
    for (louvain->batch_number = 0; louvain->batch_number < louvain->batches;
         louvain->batch_number++) {
        gs_step_each(job, nodes, pick_batch, louvain);
        if (gs_set_count(louvain->batch) > 0) {
            label_counts_run(job, &louvain->counts, louvain->batch, choose, louvain);
            gs_step_each(job, louvain->moving, move, louvain);
            gs_set_clear(louvain->batch);
            gs_set_clear(louvain->moving);
        }
    }
    louvain->sweeps++;
    gs_job_progress(job, louvain->progress);
}

static void add_all(struct gs_worker *worker, const gs_vertex *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        gs_set_add(worker, worker->data, nodes[i]);
    }
}

/* Returns whether any node moved. */
static bool improve(struct gs_job *job, struct louvain *louvain)
{
    louvain->batches = gs_set_count(louvain->nodes) <= FEW_NODES ? FINE_BATCHES : BATCHES;
    sweep(job, louvain, louvain->nodes);
    bool any = gs_set_count(louvain->moved) > 0;
    for (unsigned i = 1; i < MAX_SWEEPS && (double)louvain->gain > MIN_GAIN * GAIN_SCALE; i++) {
        gs_set_clear(louvain->active);
        gs_step_each(job, louvain->moved, add_all, louvain->active);
        label_counts_activate_neighbors(job, &louvain->counts, louvain->moved, louvain->active);
        sweep(job, louvain, louvain->active);
    }
    return any;
}

/* --- Levels --- */

static void send_edges(struct gs_worker *worker, void *data, gs_vertex node,
                       const struct vote *votes, size_t count)
{
    struct louvain *louvain = data;
    uint32_t own = louvain->community[node];
    for (size_t i = 0; i < count; i++) {
        if (votes[i].label != own) {
            gs_log_send(worker, louvain->counts.log, own, &votes[i]);
        }
    }
}

static void update_vertex_nodes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        louvain->node[vertex] = louvain->community[louvain->node[vertex]];
        gs_set_add(worker, louvain->nodes, louvain->node[vertex]);
    }
}

static void make_singletons(struct gs_worker *worker, const gs_vertex *nodes, size_t count)
{
    const struct louvain *louvain = worker->data;
    for (size_t i = 0; i < count; i++) {
        louvain->community[nodes[i]] = nodes[i];
        louvain->strength[nodes[i]] = louvain->volume[nodes[i]];
    }
}

static void drop_table(struct gs_job *job, struct louvain *louvain)
{
    if (louvain->counts.table) {
        gs_job_free(job, louvain->counts.table);
        louvain->counts.table = NULL;
    }
}

/* Makes a node of each community. */
static void contract(struct gs_job *job, struct louvain *louvain)
{
    struct label_counts *counts = &louvain->counts;
    label_counts_run_in_parts(job, counts, counts->table ? louvain->nodes : NULL, send_edges,
                              louvain);
    drop_table(job, louvain);
    counts->table = gs_table_create(job, counts->log, label_counts_merge, counts);
    gs_set_clear(louvain->nodes);
    gs_step_sweep(job, job->graph->vertices, update_vertex_nodes, louvain);
    gs_step_each(job, louvain->nodes, make_singletons, louvain);
}

static void reset_nodes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        louvain->node[vertex] = (uint32_t)vertex;
    }
}

static void return_to_vertices(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        louvain->community[vertex] = louvain->node[vertex];
        louvain->node[vertex] = (uint32_t)vertex;
        louvain->strength[vertex] = louvain->volume[vertex] = 0;
        gs_set_add(worker, louvain->nodes, (gs_vertex)vertex);
    }
}

static void sum_strengths(struct gs_worker *worker, const struct gs_lists *lists)
{
    struct louvain *louvain = worker->data;
    const struct gs_graph *graph = worker->job->graph;
    uint64_t total = 0;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        uint64_t sum = 0;
        for (uint32_t entry = lists->start[i]; entry < lists->start[i + 1]; entry++) {
            /* A loop has two ends, but an undirected graph lists it once. */
            bool twice = lists->neighbor[entry] == owner && !graph->directed;
            sum += label_counts_edge_weight(&louvain->counts, graph, lists, entry) << twice;
        }
        RELAXED_ADD(&louvain->strength[owner], sum);
        RELAXED_ADD(&louvain->volume[louvain->community[owner]], sum);
        total += sum;
    }
    RELAXED_ADD(&louvain->total, total);
}

/* Runs all levels. Afterwards each community is a node, and the table holds their edges. */
static void run_pass(struct gs_job *job, struct louvain *louvain)
{
    drop_table(job, louvain);
    louvain->total = 0;
    gs_step_sweep(job, job->graph->vertices, return_to_vertices, louvain);
    gs_step_visit(job, NULL, label_counts_visit_flags(&louvain->counts), sum_strengths, louvain);
    improve(job, louvain);
    contract(job, louvain);
    for (uint64_t before = UINT64_MAX; gs_set_count(louvain->nodes) < before;) {
        before = gs_set_count(louvain->nodes);
        if (improve(job, louvain)) {
            contract(job, louvain);
        }
    }
}

/* --- The result --- */

struct modularity_terms {
    const struct louvain *louvain;
    uint64_t cut; /* the weight between communities, counted from both ends */
    /* The sum of the squares of the communities' shares of the total, in units of 2^-62. */
    uint64_t squares;
};

static void add_cut(struct gs_worker *worker, gs_vertex node, const void *messages, size_t count)
{
    (void)node;
    const struct vote *edges = messages;
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += edges[i].weight;
    }
    RELAXED_ADD(&((struct modularity_terms *)worker->data)->cut, sum);
}

static void add_squares(struct gs_worker *worker, const gs_vertex *nodes, size_t count)
{
    struct modularity_terms *terms = worker->data;
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        double share = (double)terms->louvain->volume[nodes[i]] / (double)terms->louvain->total;
        sum += (uint64_t)fixed_from(share * share, 0x1p62);
    }
    RELAXED_ADD(&terms->squares, sum);
}

static double modularity(struct gs_job *job, const struct louvain *louvain)
{
    struct modularity_terms terms = {.louvain = louvain};
    gs_table_scan(job, louvain->counts.table, 0, job->graph->vertices, false, add_cut, &terms);
    gs_step_each(job, louvain->nodes, add_squares, &terms);
    return (double)(louvain->total - terms.cut) / (double)louvain->total -
           louvain->resolution * (double)terms.squares / 0x1p62;
}

static void clear_choices(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    for (uint64_t node = first; node < end; node++) {
        louvain->choice[node] = GS_NONE;
    }
}

static void find_least_id_indexes(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        relaxed_min32(&louvain->choice[louvain->node[vertex]], (uint32_t)louvain->keys[vertex]);
    }
}

static void name_communities(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct louvain *louvain = worker->data;
    uint32_t *labels = worker->job->values;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        labels[vertex] = louvain->choice[louvain->node[vertex]];
    }
}

/* Leaves the best attempt as the result, and returns its modularity. */
static double run_attempts(struct gs_job *job, struct louvain *louvain)
{
    uint64_t vertices = job->graph->vertices;
    double cheap = fmin(fmax(CHEAP_ARCS / (double)job->graph->arcs, 1), MAX_DEFAULT_ATTEMPTS);
    unsigned attempts =
        (unsigned)(gs_param_given(job, ATTEMPTS) ? gs_param_number(job, ATTEMPTS) : cheap);
    double best = -INFINITY;
    for (unsigned attempt = 0; attempt < attempts; attempt++) {
        gs_step_sweep(job, vertices, reset_nodes, louvain);
        for (unsigned i = 0; i < PASSES; i++) {
            louvain->progress = (double)(attempt * PASSES + i) / (attempts * PASSES);
            run_pass(job, louvain);
        }
        double reached = modularity(job, louvain);
        if (reached > best) {
            best = reached;
            gs_step_sweep(job, vertices, clear_choices, louvain);
            gs_step_sweep(job, vertices, find_least_id_indexes, louvain);
            gs_step_sweep(job, vertices, name_communities, louvain);
        }
    }
    return best;
}

static void set_up(struct gs_job *job, struct louvain *louvain)
{
    uint64_t vertices = job->graph->vertices;
    louvain->resolution = gs_param_number(job, RESOLUTION);
    louvain->node = gs_job_alloc(job, vertices, sizeof *louvain->node);
    louvain->keys = gs_job_alloc(job, vertices, sizeof *louvain->keys);
    louvain->community = gs_job_alloc(job, vertices, sizeof *louvain->community);
    louvain->choice = gs_job_alloc(job, vertices, sizeof *louvain->choice);
    louvain->strength = gs_job_alloc(job, vertices, sizeof *louvain->strength);
    louvain->volume = gs_job_alloc(job, vertices, sizeof *louvain->volume);
    louvain->nodes = gs_set_create(job);
    louvain->active = gs_set_create(job);
    louvain->moved = gs_set_create(job);
    louvain->batch = gs_set_create(job);
    louvain->moving = gs_set_create(job);
    louvain->counts.labels = louvain->community;
    if (gs_param_number(job, WEIGHTED) != 0) {
        louvain->counts.heaviest = (uint64_t)fixed_scale(2 * (double)job->graph->arcs + 1);
    }
    label_counts_init(job, &louvain->counts);
    gs_graph_keys(job, (uint64_t)gs_param_number(job, SEED), louvain->keys);
}

static void run(struct gs_job *job)
{
    const struct gs_graph *graph = job->graph;
    struct louvain louvain = {0};
    set_up(job, &louvain);
    if (graph->arcs == 0 || (louvain.counts.heaviest && graph->max_weight == 0)) {
        gs_graph_ranks(job, job->values);
        gs_summary_number(job, "modularity", 0);
    } else {
        gs_summary_number(job, "modularity", run_attempts(job, &louvain));
    }
    label_counts_summarize(job, louvain.choice, louvain.community);
}

const struct gs_algorithm louvain_algorithm = {
    .version = GS_VERSION,
    .name = "louvain",
    .help = "Communities of high modularity, direction ignored",
    .value_name = "community",
    .value_type = GS_VALUE_RANK,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = plan,
    .run = run,
};
