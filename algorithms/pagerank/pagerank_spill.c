/* PageRank in doubles, with its ranks on disk. An iteration goes over the windows twice: each
 * pushes along its out-lists, and then each adds up its mail. Most edges lead to the hubs, so each
 * worker adds what is for the first vertices into a table of its own, and only the rest is mailed.
 */
#include <math.h>

#include "algorithms/common/spill_column.h"
#include "algorithms/pagerank/pagerank.h"
#include "storage/result/top_ten.h"

/* As in pagerank_kernel.c: no share overflows, and none is denormal. */
#define SCALE 0x1p-64
#define LEAST 1e-305
/* Past this many, reading every worker's table costs more than the messages that it saves. */
#define MOST_HUBS ((uint64_t)1 << 22)

struct share {
    gs_vertex target;
    double amount;
} __attribute__((packed, aligned(4), may_alias));

struct walk {
    struct gs_job *job;
    struct column *ranks;
    struct column *weights; /* of each vertex's out-edges */
    struct gs_log *log;
    struct gs_set *active;
    unsigned what; /* to visit */
    const gs_vertex *sources;
    const double *source_weights; /* NULL if all weigh the same */
    size_t source_count;

    uint64_t span;
    struct window window;
    double *cells;
    uint64_t hubs;
    double *hub_sums; /* by worker, then vertex */
    double *block_ranks;
    double *block_weights;

    double sunk; /* the rank that sinks hold */
    double change;
};

static void activate(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct walk *walk = worker->data;
    for (uint64_t place = first; place < end; place++) {
        if (!walk->cells || walk->cells[place] > 0) {
            gs_set_add(worker, walk->active, (gs_vertex)(walk->window.first + place));
        }
    }
}

static void visit_active(struct walk *walk, gs_lists_fn *visit)
{
    if (gs_set_count(walk->active) > 0) {
        gs_step_visit(walk->job, walk->active, walk->what, visit, walk);
        gs_set_clear(walk->active);
    }
}

static void add_weights(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct walk *walk = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        uint32_t end = lists->start[list + 1];
        double weight = lists->weight ? 0 : end - lists->start[list];
        for (uint32_t entry = lists->start[list]; lists->weight && entry < end; entry++) {
            weight += lists->weight[entry];
        }
        double *sum = &walk->cells[lists->owner[list] - walk->window.first];
        if (lists->whole[list]) {
            *sum = weight;
        } else {
            pagerank_add_shared(sum, weight);
        }
    }
}

static void measure(struct walk *walk)
{
    struct gs_job *job = walk->job;
    WINDOWS_EACH (window, job, 0, job->graph->vertices, walk->span) {
        walk->window = window;
        gs_step_sweep(job, window_size(window), activate,
                      &(struct walk){.active = walk->active, .window = window});
        column_read(walk->weights, window, walk->cells);
        visit_active(walk, add_weights);
        column_write(walk->weights, window, walk->cells);
    }
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct walk *walk = worker->data;
    const gs_vertex *neighbor = lists->neighbor;
    uint64_t hubs = walk->hubs;
    double *sums = walk->hub_sums + worker->number * hubs;
    for (size_t list = 0; list < lists->count; list++) {
        double share = walk->cells[lists->owner[list] - walk->window.first];
        uint32_t entry = lists->start[list];
        uint32_t end = lists->start[list + 1];
        if (!lists->weight) {
            for (; entry < end && neighbor[entry] < hubs; entry++) {
                sums[neighbor[entry]] += share;
            }
            if (entry < end) {
                gs_log_broadcast(worker, walk->log, neighbor + entry, end - entry, &share);
            }
            continue;
        }
        for (; entry < end; entry++) {
            double amount = share * lists->weight[entry];
            if (neighbor[entry] < hubs) {
                sums[neighbor[entry]] += amount;
            } else {
                gs_log_send(worker, walk->log, neighbor[entry], &amount);
            }
        }
    }
}

static void scatter(struct walk *walk, struct window window)
{
    walk->window = window;
    WINDOWS_EACH (block, walk->job, window.first, window.end, COLUMN_BLOCK) {
        double *shares = walk->cells + (block.first - window.first);
        column_read(walk->ranks, block, shares);
        column_read(walk->weights, block, walk->block_weights);
        for (uint64_t i = 0; i < window_size(block); i++) {
            double weight = walk->block_weights[i];
            double share = weight > 0 ? shares[i] * (SCALE / weight) : 0;
            shares[i] = share < LEAST ? 0 : share;
        }
    }
    gs_step_sweep(walk->job, window_size(window), activate, walk);
    visit_active(walk, push);
}

static void take_hub_sums(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct walk *walk = worker->data;
    memset(walk->cells + first, 0, (end - first) * sizeof *walk->cells);
    for (unsigned i = 0; i < worker->job->workers; i++) {
        double *sums = walk->hub_sums + i * walk->hubs;
        for (uint64_t vertex = walk->window.first + first;
             vertex < MIN(walk->window.first + end, walk->hubs); vertex++) {
            walk->cells[vertex - walk->window.first] += sums[vertex];
            sums[vertex] = 0;
        }
    }
}

static void take_shares(struct gs_worker *worker, const void *records, size_t count)
{
    const struct walk *walk = worker->data;
    struct window window = walk->window;
    for (const struct share *share = records; count > 0; count--, share++) {
        if (window_has(window, share->target)) {
            walk->cells[share->target - window.first] += share->amount;
        }
    }
}

/* Turns what a block's vertices were sent into their ranks, and stores those. */
static void rank_block(struct walk *walk, struct window block, double *ranks, double damping,
                       double restart, size_t *next_source)
{
    double spread = walk->source_count ? 0 : restart;
    for (uint64_t i = 0; i < window_size(block); i++) {
        ranks[i] = ranks[i] * (damping / SCALE) + spread;
    }
    for (; *next_source < walk->source_count && walk->sources[*next_source] < block.end;
         ++*next_source) {
        double weight = walk->source_weights ? walk->source_weights[*next_source] : 1;
        ranks[walk->sources[*next_source] - block.first] += restart * weight;
    }
    column_read(walk->ranks, block, walk->block_ranks);
    column_read(walk->weights, block, walk->block_weights);
    double change = 0;
    double sunk = 0;
    for (uint64_t i = 0; i < window_size(block); i++) {
        change += fabs(ranks[i] - walk->block_ranks[i]);
        sunk += walk->block_weights[i] > 0 ? 0 : ranks[i];
    }
    walk->change += change;
    walk->sunk += sunk;
    column_write(walk->ranks, block, ranks);
}

/* With no damping and no mail, it gives the first ranks. */
static void gather(struct walk *walk, double damping)
{
    struct gs_job *job = walk->job;
    double restart = 1 - damping + damping * walk->sunk;
    if (!walk->source_weights) {
        restart /= (double)(walk->source_count ? walk->source_count : job->graph->vertices);
    }
    size_t next_source = 0;
    walk->sunk = walk->change = 0;
    hosting_begin_delivery(walk->log);
    WINDOWS_EACH (window, job, 0, job->graph->vertices, walk->span) {
        walk->window = window;
        gs_step_sweep(job, window_size(window), take_hub_sums, walk);
        hosting_drain(walk->log, window.first, window.end, take_shares, walk);
        WINDOWS_EACH (block, job, window.first, window.end, COLUMN_BLOCK) {
            rank_block(walk, block, walk->cells + (block.first - window.first), damping, restart,
                       &next_source);
        }
    }
}

static void iterate(struct walk *walk)
{
    struct gs_job *job = walk->job;
    bool counted = gs_param_given(job, PAGERANK_ITERATIONS);
    double damping = gs_param_number(job, PAGERANK_DAMPING);
    double tolerance = counted ? 0 : gs_param_number(job, PAGERANK_TOLERANCE);
    uint64_t most = counted ? (uint64_t)gs_param_number(job, PAGERANK_ITERATIONS)
                            : pagerank_iteration_bound(damping, tolerance);
    gather(walk, 0);
    walk->change = 0;
    uint64_t done = 0;
    for (bool converged = false; done < most && !converged; converged = walk->change < tolerance) {
        WINDOWS_EACH (window, job, 0, job->graph->vertices, walk->span) {
            scatter(walk, window);
        }
        gather(walk, damping);
        gs_job_progress(job, pagerank_fraction(++done, most, walk->change, tolerance));
    }
    gs_summary_number(job, "iterations", (double)done);
    gs_summary_number(job, "change", walk->change);
    if (!counted) {
        gs_summary_flag(job, "converged", walk->change < tolerance);
    }
}

static void give_ranks(const struct walk *walk)
{
    struct gs_job *job = walk->job;
    struct gs_file *file = gs_file_create(job, job->graph->vertices * sizeof(double));
    id_index_t *ids = gs_job_alloc(job, COLUMN_BLOCK, sizeof *ids);
    struct top_ten top_ten = {0};
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        column_read(walk->ranks, block, walk->block_ranks);
        gs_graph_read_ranks(job, block.first, window_size(block), ids);
        for (uint64_t i = 0; i < window_size(block); i++) {
            top_ten_offer(&top_ten, walk->block_ranks[i], ids[i]);
        }
        gs_file_write(job, file, block.first * sizeof(double), walk->block_ranks,
                      window_size(block) * sizeof(double));
    }
    hosting_check_memory(job, top_ten_report(&top_ten, hosting_result(job), "top"));
    gs_file_give_values(job, file);
}

/* Hubs get most of the room, unless there are none or each window costs a pass over the graph. */
static void share_room(struct walk *walk)
{
    struct gs_job *job = walk->job;
    const struct graph_facts *graph = hosting_facts(job);
    bool wide = graph->order == ORDER_TRAVERSAL || (graph->compact && !graph->directed);
    uint64_t room = gs_job_room(job);
    uint64_t spare = room - MIN(room, COLUMN_BLOCK * COLUMN_CELL);
    walk->hubs = MIN(MIN(spare / 4 * (wide ? 1 : 3) / job->workers / sizeof(double), MOST_HUBS),
                     graph->vertices);
    walk->hub_sums = gs_job_alloc(job, walk->hubs * job->workers, sizeof(double));
    walk->span = window_span(job, gs_job_room(job), COLUMN_CELL);
    walk->cells = gs_job_alloc(job, walk->span, COLUMN_CELL);
}

static void run(struct gs_job *job)
{
    struct walk walk = {job, .what = GS_OUT};
    walk.what |= gs_param_number(job, PAGERANK_WEIGHTED) != 0 ? GS_WEIGHTS : 0;
    walk.sources = gs_param_vertices(job, PAGERANK_SOURCE, &walk.source_count);
    walk.source_weights = gs_param_weights(job, PAGERANK_SOURCE);
    walk.ranks = column_create(job);
    walk.block_ranks = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    walk.weights = column_create(job);
    walk.block_weights = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    walk.log = gs_log_create(job, sizeof(double));
    walk.active = gs_set_create(job);
    share_room(&walk);
    measure(&walk);
    iterate(&walk);
    gs_job_free(job, walk.weights);
    give_ranks(&walk);
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->sets = 1;
    column_plan(job, plan, 2, COLUMN_CELL, 2 * COLUMN_CELL);
    plan->useful_bytes *= 2;
}

const struct gs_algorithm pagerank_spilling = {
    .name = "pagerank",
    .value_type = GS_VALUE_REAL,
    .param_count = PAGERANK_WEIGHTED + 1,
    .plan = plan,
    .run = run,
};
