/* Strongly connected components. Trimming, and a forward and a backward search from a pivot, settle
 * most of a real graph in parallel. Both give up once their rounds have few vertices, and scc_dfs.c
 * or scc_undirected.c settles what is left. */
#include "scc.h"

#include "rounds.h"

#define MIN_ROUND 64U   /* the fewest vertices for which a round is worth a step */
#define FREE_ROUNDS 64U /* how many rounds a search may take regardless of their size */

enum side {
    OUT,
    IN
};
static const unsigned directions[] = {[OUT] = GS_OUT, [IN] = GS_IN};

/* A search advances each vertex that it reaches from one mark to the next. */
enum mark {
    SETTLED,
    LIVE,
    FORWARD,
    BOTH_WAYS
};

struct scc {
    struct components found;
    uint32_t *degree[2]; /* by side: an upper bound on the live neighbours */
    uint8_t *mark;
    struct gs_set *round[2];
    struct gs_set *chosen;

    enum side side;
    enum mark sought;
    uint64_t round_arcs; /* in the lists of round[1] */
    uint64_t best;       /* a degree or an id index in the high half, and its vertex in the low */
};

static void make_live(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct scc *scc = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        scc->found.label[vertex] = GS_NONE;
        scc->mark[vertex] = LIVE;
    }
}

static void choose_sought(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct scc *scc = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (scc->mark[vertex] == scc->sought) {
            gs_set_add(worker, scc->chosen, (gs_vertex)vertex);
        }
    }
}

static void choose(struct gs_job *job, struct scc *scc, enum mark mark)
{
    scc->sought = mark;
    gs_set_clear(scc->chosen);
    gs_step_sweep(job, job->graph->vertices, choose_sought, scc);
}

/* --- Trimming: a vertex without live in-edges or out-edges is a component by itself --- */

static void trim_vertex(struct gs_worker *worker, const struct scc *scc, gs_vertex vertex)
{
    if (RELAXED_SWAP(&scc->mark[vertex], SETTLED) != SETTLED) {
        scc->found.label[vertex] = scc->found.id_indexes[vertex];
        gs_set_add(worker, scc->round[1], vertex);
    }
}

static void trim_sources_and_sinks(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct scc *scc = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (scc->degree[OUT][vertex] == 0 || scc->degree[IN][vertex] == 0) {
            trim_vertex(worker, scc, (gs_vertex)vertex);
        }
    }
}

static void trim_neighbors(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct scc *scc = worker->data;
    uint32_t *degree = scc->degree[lists->incoming ? OUT : IN];
    for (uint32_t at = lists->start[0]; at < lists->start[lists->count]; at++) {
        gs_vertex vertex = lists->neighbor[at];
        if (RELAXED_LOAD(&scc->mark[vertex]) != SETTLED && RELAXED_SUB(&degree[vertex], 1) == 1) {
            trim_vertex(worker, scc, vertex);
        }
    }
}

static void trim(struct gs_job *job, struct scc *scc, unsigned rounds)
{
    gs_step_sweep(job, job->graph->vertices, trim_sources_and_sinks, scc);
    uint64_t count = rounds_advance(scc->round);
    for (; count >= MIN_ROUND && rounds > 1; rounds--) {
        scc->found.settled += count;
        gs_step_visit(job, scc->round[0], GS_BOTH, trim_neighbors, scc);
        count = rounds_advance(scc->round);
    }
    scc->found.settled += count;
    gs_job_progress(job, (double)scc->found.settled / (double)job->graph->vertices);
}

static void clear_degrees(struct gs_worker *worker, const gs_vertex *vertices, size_t count)
{
    const struct scc *scc = worker->data;
    for (size_t i = 0; i < count; i++) {
        scc->degree[OUT][vertices[i]] = scc->degree[IN][vertices[i]] = 0;
    }
}

static void count_live(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct scc *scc = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        gs_vertex owner = lists->owner[i];
        uint32_t live = 0;
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            live += scc->mark[lists->neighbor[at]] != SETTLED;
        }
        RELAXED_ADD(&scc->degree[scc->side][owner], live);
    }
}

static void recount(struct gs_job *job, struct scc *scc)
{
    choose(job, scc, LIVE);
    gs_step_each(job, scc->chosen, clear_degrees, scc);
    for (scc->side = OUT; scc->side <= IN; scc->side++) {
        gs_step_visit(job, scc->chosen, directions[scc->side], count_live, scc);
    }
}

/* --- The pivot's component: the vertices that it reaches and that also reach it --- */

static void find_pivot(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct scc *scc = worker->data;
    uint64_t best = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        uint64_t out = scc->degree[OUT][vertex];
        uint64_t in = scc->degree[IN][vertex];
        uint64_t key = scc->mark[vertex] == LIVE ? (out < in ? out : in) << 32 | vertex : 0;
        best = key > best ? key : best;
    }
    relaxed_max64(&scc->best, best);
}

/* Returns the number of arcs that the vertex adds to the next round. */
static uint32_t mark_reached(struct gs_worker *worker, const struct scc *scc, gs_vertex vertex)
{
    RELAXED_STORE(&scc->mark[vertex], scc->sought + 1);
    gs_set_add(worker, scc->round[1], vertex);
    return scc->degree[scc->side][vertex];
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    struct scc *scc = worker->data;
    const uint8_t *mark = scc->mark;
    uint8_t sought = scc->sought;
    uint64_t arcs = 0;
    for (uint32_t at = lists->start[0], end = lists->start[lists->count]; at < end; at++) {
        if (RELAXED_LOAD(&mark[lists->neighbor[at]]) == sought) {
            arcs += mark_reached(worker, scc, lists->neighbor[at]);
        }
    }
    RELAXED_ADD(&scc->round_arcs, arcs);
}

static void pull(struct gs_worker *worker, const struct gs_lists *lists)
{
    struct scc *scc = worker->data;
    uint64_t arcs = 0;
    for (size_t i = 0; i < lists->count; i++) {
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            if (RELAXED_LOAD(&scc->mark[lists->neighbor[at]]) == scc->sought + 1) {
                arcs += mark_reached(worker, scc, lists->owner[i]);
                break;
            }
        }
    }
    RELAXED_ADD(&scc->round_arcs, arcs);
}

/* Advances the mark of every vertex that the pivot reaches. Returns their number, or 0 if the
 * search gave up. */
static uint64_t search_from_pivot(struct gs_job *job, struct scc *scc, gs_vertex pivot,
                                  enum side side, enum mark sought)
{
    scc->side = side;
    scc->sought = sought;
    scc->round_arcs = mark_reached(gs_job_worker(job), scc, pivot);
    uint64_t unseen_arcs = job->graph->arcs;
    uint64_t reached = 0;
    for (uint64_t rounds = 0, count; (count = rounds_advance(scc->round)) > 0; rounds++) {
        reached += count;
        if (rounds > FREE_ROUNDS + reached / MIN_ROUND) {
            return 0;
        }
        uint64_t arcs = scc->round_arcs;
        unseen_arcs -= arcs < unseen_arcs ? arcs : unseen_arcs;
        scc->round_arcs = 0;
        if (arcs > unseen_arcs / 2 + job->graph->vertices / 2) {
            choose(job, scc, sought);
            gs_step_visit(job, scc->chosen, directions[!side], pull, scc);
        } else {
            gs_step_visit(job, scc->round[0], directions[side], push, scc);
        }
    }
    return reached;
}

static void find_least(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct scc *scc = worker->data;
    uint64_t least = UINT64_MAX;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        uint64_t key = (uint64_t)scc->found.id_indexes[vertex] << 32 | vertex;
        least = scc->mark[vertex] == scc->sought && key < least ? key : least;
    }
    relaxed_min64(&scc->best, least);
}

/* Settles the vertices with the sought mark, and resets the other unsettled ones to LIVE. */
static void settle_sought(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct scc *scc = worker->data;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (scc->mark[vertex] == scc->sought) {
            scc->mark[vertex] = SETTLED;
            scc->found.label[vertex] = (uint32_t)(scc->best >> 32);
        } else if (scc->mark[vertex] != SETTLED) {
            scc->mark[vertex] = LIVE;
        }
    }
}

/* Tries to settle the pivot's component, and returns whether it succeeded. If not, the marks are no
 * longer valid. */
static bool settle_pivot(struct gs_job *job, struct scc *scc)
{
    uint64_t vertices = job->graph->vertices;
    gs_step_sweep(job, vertices, find_pivot, scc);
    gs_vertex pivot = (gs_vertex)scc->best;
    uint64_t size = scc->best > 0 ? search_from_pivot(job, scc, pivot, OUT, LIVE) : 0;
    if (size > 0 && job->graph->directed) {
        size = search_from_pivot(job, scc, pivot, IN, FORWARD);
    }
    if (size == 0) {
        return false;
    }
    scc->sought++;
    scc->best = UINT64_MAX;
    gs_step_sweep(job, vertices, find_least, scc);
    gs_step_sweep(job, vertices, settle_sought, scc);
    scc->found.other_members[(gs_vertex)scc->best] = (uint32_t)(size - 1);
    scc->found.settled += size;
    return true;
}

/* --- Running the job --- */

struct component_counts {
    const struct components *found;
    uint64_t components;
    uint64_t singletons;
};

static double component_size(const void *data, gs_vertex vertex)
{
    const struct components *found = data;
    return found->label[vertex] == found->id_indexes[vertex] ? found->other_members[vertex] + 1.0
                                                             : NAN;
}

static void count_components(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    struct component_counts *counts = worker->data;
    uint64_t components = 0;
    uint64_t singletons = 0;
    for (uint64_t vertex = first; vertex < end; vertex++) {
        double size = component_size(counts->found, (gs_vertex)vertex);
        components += size >= 1;
        singletons += size == 1;
    }
    RELAXED_ADD(&counts->components, components);
    RELAXED_ADD(&counts->singletons, singletons);
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct scc scc = {.found.label = job->values};
    scc.found.id_indexes = gs_job_alloc(job, vertices, sizeof(uint32_t));
    scc.found.other_members = gs_job_alloc(job, vertices, sizeof(uint32_t));
    for (enum side side = OUT; side <= IN; side++) {
        scc.degree[side] = gs_job_alloc(job, vertices, sizeof(uint32_t));
        gs_graph_degrees(job, directions[side], scc.degree[side]);
    }
    scc.mark = gs_job_alloc(job, vertices, sizeof *scc.mark);
    scc.round[0] = gs_set_create(job);
    scc.round[1] = gs_set_create(job);
    scc.chosen = gs_set_create(job);
    gs_graph_ranks(job, scc.found.id_indexes);
    gs_step_sweep(job, vertices, make_live, &scc);

    /* While the pivot's component is live, further rounds would mostly just lower its hubs'
     * degrees. */
    trim(job, &scc, 1);
    if (settle_pivot(job, &scc) && job->graph->directed) {
        recount(job, &scc);
        trim(job, &scc, UINT32_MAX);
    }
    gs_job_free(job, scc.degree[IN]);
    if (scc.found.settled < vertices && job->graph->directed) {
        scc_dfs(job, &scc.found, scc.degree[OUT]);
    } else if (scc.found.settled < vertices) {
        scc_undirected(job, &scc.found);
    }

    struct component_counts counts = {.found = &scc.found};
    gs_step_sweep(job, vertices, count_components, &counts);
    gs_summary_number(job, "components", (double)counts.components);
    gs_summary_number(job, "singletons", (double)counts.singletons);
    gs_summary_greatest(job, "largest", component_size, &scc.found);
}

/* The in-degrees and marks are freed before the rest is settled, so the two stages share their
 * bytes. */
static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    const struct gs_graph *graph = job->graph;
    uint64_t first_stage = (sizeof(uint32_t) + sizeof(uint8_t)) * graph->vertices;
    needs->bytes = 3 * sizeof(uint32_t) * graph->vertices +
                   (graph->directed ? scc_dfs_bytes(graph) : first_stage);
    needs->sets = 3;
}

const struct gs_algorithm scc_algorithm = {
    .version = GS_VERSION,
    .name = "scc",
    .help = "Strong components, each named by its least id",
    .value_name = "component",
    .value_type = GS_VALUE_RANK,
    .least_first = true,
    .plan = plan,
    .run = run,
};
