/* PageRank in doubles, with its scores on disk. An iteration makes two passes over the windows. In
 * the first, each window pushes contributions along its out-edges. In the second, each adds up its
 * messages. Most edges lead to the hubs, which are the first vertices. So each worker adds the
 * contributions for hubs into an array of its own, and only the rest go through the log.
 *
 * Scores that circle in a periodic part of the graph settle no faster than the damping makes them.
 * So a job with a tolerance may take lazy steps, which move each score only half of the way. They
 * lead to the same scores, and never raise the change that a plain iteration would make. */
#include <math.h>

#include "algorithms/common/spill_column.h"
#include "algorithms/pagerank/pagerank.h"
#include "storage/result/top_ten.h"

/* As in pagerank_kernel.c, these keep contributions from overflowing or becoming denormal. */
#define SCALE 0x1p-64
#define MIN_CONTRIBUTION 1e-305
/* With more hubs than this, reading every worker's sums costs more than the messages that they
 * save. */
#define MAX_HUBS ((uint64_t)1 << 22)
/* Once in so many iterations, a slow job tries the kind of step that has been doing worse. */
#define TRIAL_PERIOD 8U
/* A job is slow if a step leaves more of the change than this times the damping. */
#define SLOW_RATE 0.9

struct contribution_message {
    gs_vertex target;
    double amount;
} __attribute__((packed, aligned(4), may_alias));

struct state {
    struct gs_job *job;
    struct spill_column *scores;
    struct spill_column *weights; /* the total weight of each vertex's out-edges */
    struct gs_log *log;
    struct gs_set *active;
    unsigned visit_flags;
    const gs_vertex *sources;
    const double *source_weights; /* NULL if all weigh the same */
    size_t source_count;

    uint64_t span;
    struct window window;
    double *cells;
    uint64_t hubs;
    double *hub_sums; /* by worker, then vertex */
    double *block_scores;
    double *block_weights;

    double sink_score; /* the total score of the vertices whose out-weight is 0 */
    double change; /* what the last step changed, or would have changed if it had not been lazy */
    bool lazy;
};

/* The last factor by which each kind of step was seen to shrink the change. That shows only in the
 * change of the step after it. */
struct step_rates {
    double by_laziness[2];
    double previous_change;
    bool previous_lazy;
};

static void activate(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    for (uint64_t place = first; place < end; place++) {
        if (!state->cells || state->cells[place] > 0) {
            gs_set_add(worker, state->active, (gs_vertex)(state->window.first + place));
        }
    }
}

static void visit_active(struct state *state, gs_lists_fn *visit)
{
    if (gs_set_count(state->active) > 0) {
        gs_step_visit(state->job, state->active, state->visit_flags, visit, state);
        gs_set_clear(state->active);
    }
}

static void add_weights(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    for (size_t list = 0; list < lists->count; list++) {
        uint32_t end = lists->start[list + 1];
        double weight = lists->weight ? 0 : end - lists->start[list];
        for (uint32_t entry = lists->start[list]; lists->weight && entry < end; entry++) {
            weight += lists->weight[entry];
        }
        double *sum = &state->cells[lists->owner[list] - state->window.first];
        if (lists->whole[list]) {
            *sum = weight;
        } else {
            pagerank_atomic_add(sum, weight);
        }
    }
}

static void sum_out_weights(struct state *state)
{
    struct gs_job *job = state->job;
    WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
        state->window = window;
        gs_step_sweep(job, window_size(window), activate,
                      &(struct state){.active = state->active, .window = window});
        spill_column_read(state->weights, window, state->cells);
        visit_active(state, add_weights);
        spill_column_write(state->weights, window, state->cells);
    }
}

static void push(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    const gs_vertex *neighbor = lists->neighbor;
    uint64_t hubs = state->hubs;
    double *sums = state->hub_sums + worker->number * hubs;
    for (size_t list = 0; list < lists->count; list++) {
        double contribution = state->cells[lists->owner[list] - state->window.first];
        uint32_t entry = lists->start[list];
        uint32_t end = lists->start[list + 1];
        if (!lists->weight) {
            for (; entry < end && neighbor[entry] < hubs; entry++) {
                sums[neighbor[entry]] += contribution;
            }
            if (entry < end) {
                gs_log_broadcast(worker, state->log, neighbor + entry, end - entry, &contribution);
            }
            continue;
        }
        for (; entry < end; entry++) {
            double amount = contribution * lists->weight[entry];
            if (neighbor[entry] < hubs) {
                sums[neighbor[entry]] += amount;
            } else {
                gs_log_send(worker, state->log, neighbor[entry], &amount);
            }
        }
    }
}

static void scatter(struct state *state, struct window window)
{
    state->window = window;
    WINDOWS_EACH (block, state->job, window.first, window.end, COLUMN_BLOCK) {
        double *contributions = state->cells + (block.first - window.first);
        spill_column_read(state->scores, block, contributions);
        spill_column_read(state->weights, block, state->block_weights);
        for (uint64_t i = 0; i < window_size(block); i++) {
            double weight = state->block_weights[i];
            double contribution = weight > 0 ? contributions[i] * (SCALE / weight) : 0;
            contributions[i] = contribution < MIN_CONTRIBUTION ? 0 : contribution;
        }
    }
    gs_step_sweep(state->job, window_size(window), activate, state);
    visit_active(state, push);
}

static void take_hub_sums(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct state *state = worker->data;
    memset(state->cells + first, 0, (end - first) * sizeof *state->cells);
    for (unsigned i = 0; i < worker->job->workers; i++) {
        double *sums = state->hub_sums + i * state->hubs;
        for (uint64_t vertex = state->window.first + first;
             vertex < MIN(state->window.first + end, state->hubs); vertex++) {
            state->cells[vertex - state->window.first] += sums[vertex];
            sums[vertex] = 0;
        }
    }
}

static void take_contributions(struct gs_worker *worker, const void *records, size_t count)
{
    const struct state *state = worker->data;
    struct window window = state->window;
    for (const struct contribution_message *contribution = records; count > 0;
         count--, contribution++) {
        if (window_has(window, contribution->target)) {
            state->cells[contribution->target - window.first] += contribution->amount;
        }
    }
}

/* Turns the sums that a block's vertices received into their scores, and stores the scores. */
static void score_block(struct state *state, struct window block, double *scores, double damping,
                        double restart, size_t *next_source)
{
    double teleport = state->source_count ? 0 : restart;
    for (uint64_t i = 0; i < window_size(block); i++) {
        scores[i] = scores[i] * (damping / SCALE) + teleport;
    }
    for (; *next_source < state->source_count && state->sources[*next_source] < block.end;
         ++*next_source) {
        double weight = state->source_weights ? state->source_weights[*next_source] : 1;
        scores[state->sources[*next_source] - block.first] += restart * weight;
    }
    spill_column_read(state->scores, block, state->block_scores);
    spill_column_read(state->weights, block, state->block_weights);
    double change = 0;
    double sink_score = 0;
    for (uint64_t i = 0; i < window_size(block); i++) {
        change += fabs(scores[i] - state->block_scores[i]);
        scores[i] = state->lazy ? (scores[i] + state->block_scores[i]) / 2 : scores[i];
        sink_score += state->block_weights[i] > 0 ? 0 : scores[i];
    }
    state->change += change;
    state->sink_score += sink_score;
    spill_column_write(state->scores, block, scores);
}

/* Computes the new scores. With a damping of 0 and no messages, it sets the initial scores. */
static void gather(struct state *state, double damping)
{
    struct gs_job *job = state->job;
    double restart = 1 - damping + damping * state->sink_score;
    if (!state->source_weights) {
        restart /= (double)(state->source_count ? state->source_count : job->graph->vertices);
    }
    size_t next_source = 0;
    state->sink_score = state->change = 0;
    hosting_begin_delivery(state->log);
    WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
        state->window = window;
        gs_step_sweep(job, window_size(window), take_hub_sums, state);
        hosting_drain(state->log, window.first, window.end, take_contributions, state);
        WINDOWS_EACH (block, job, window.first, window.end, COLUMN_BLOCK) {
            score_block(state, block, state->cells + (block.first - window.first), damping, restart,
                        &next_source);
        }
    }
}

/* Chooses whether the step after the first `done` is lazy. */
static void choose_step(struct state *state, struct step_rates *rates, uint64_t done,
                        double damping)
{
    double *rate = rates->by_laziness;
    if (done > 1) {
        rate[rates->previous_lazy] = state->change / rates->previous_change;
    }
    rates->previous_change = state->change;
    rates->previous_lazy = state->lazy;
    bool trial = done % TRIAL_PERIOD == 0 && MIN(rate[false], rate[true]) > SLOW_RATE * damping;
    state->lazy = (rate[true] < rate[false]) != trial;
}

static void iterate(struct state *state)
{
    struct gs_job *job = state->job;
    bool counted = gs_param_given(job, PAGERANK_ITERATIONS);
    double damping = gs_param_number(job, PAGERANK_DAMPING);
    double tolerance = counted ? 0 : gs_param_number(job, PAGERANK_TOLERANCE);
    /* A lazy step may do less than the bound assumes, but most steps do not. */
    uint64_t most = counted ? (uint64_t)gs_param_number(job, PAGERANK_ITERATIONS)
                            : 2 * pagerank_iteration_bound(damping, tolerance);
    gather(state, 0);
    state->change = 0;
    uint64_t done = 0;
    struct step_rates rates = {.by_laziness = {damping, 1}};
    for (bool converged = false; done < most && !converged; converged = state->change < tolerance) {
        WINDOWS_EACH (window, job, 0, job->graph->vertices, state->span) {
            scatter(state, window);
        }
        gather(state, damping);
        gs_job_progress(job, pagerank_progress(++done, most, state->change, tolerance));
        if (!counted) {
            choose_step(state, &rates, done, damping);
        }
    }
    gs_summary_number(job, "iterations", (double)done);
    gs_summary_number(job, "change", state->change);
    if (!counted) {
        gs_summary_flag(job, "converged", state->change < tolerance);
    }
}

static void write_result(const struct state *state)
{
    struct gs_job *job = state->job;
    struct gs_file *file = gs_file_create(job, job->graph->vertices * sizeof(double));
    id_index_t *id_indexes = gs_job_alloc(job, COLUMN_BLOCK, sizeof *id_indexes);
    struct top_ten top_ten = {0};
    WINDOWS_EACH (block, job, 0, job->graph->vertices, COLUMN_BLOCK) {
        spill_column_read(state->scores, block, state->block_scores);
        gs_graph_read_ranks(job, block.first, window_size(block), id_indexes);
        for (uint64_t i = 0; i < window_size(block); i++) {
            top_ten_offer(&top_ten, state->block_scores[i], id_indexes[i]);
        }
        gs_file_write(job, file, block.first * sizeof(double), state->block_scores,
                      window_size(block) * sizeof(double));
    }
    hosting_check_memory(job, top_ten_report(&top_ten, hosting_result(job), "top"));
    gs_file_give_values(job, file);
}

/* The hubs' sums get most of the memory. The window gets most instead if the graph has no hubs, or
 * if each window costs a pass over the whole graph. */
static void divide_memory(struct state *state)
{
    struct gs_job *job = state->job;
    const struct graph_facts *graph = hosting_facts(job);
    bool wide = graph->order == ORDER_TRAVERSAL || (graph->compact && !graph->directed);
    uint64_t room = gs_job_room(job);
    uint64_t spare = room - MIN(room, COLUMN_BLOCK * COLUMN_CELL);
    state->hubs = MIN(MIN(spare / 4 * (wide ? 1 : 3) / job->workers / sizeof(double), MAX_HUBS),
                      graph->vertices);
    state->hub_sums = gs_job_alloc(job, state->hubs * job->workers, sizeof(double));
    state->span = window_span(job, gs_job_room(job), COLUMN_CELL);
    state->cells = gs_job_alloc(job, state->span, COLUMN_CELL);
}

static void run(struct gs_job *job)
{
    struct state state = {job, .visit_flags = GS_OUT};
    state.visit_flags |= gs_param_number(job, PAGERANK_WEIGHTED) != 0 ? GS_WEIGHTS : 0;
    state.sources = gs_param_vertices(job, PAGERANK_SOURCE, &state.source_count);
    state.source_weights = gs_param_weights(job, PAGERANK_SOURCE);
    state.scores = spill_column_create(job);
    state.block_scores = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    state.weights = spill_column_create(job);
    state.block_weights = gs_job_alloc(job, COLUMN_BLOCK, COLUMN_CELL);
    state.log = gs_log_create(job, sizeof(double));
    state.active = gs_set_create(job);
    divide_memory(&state);
    sum_out_weights(&state);
    iterate(&state);
    gs_job_free(job, state.weights);
    write_result(&state);
}

static void plan(const struct gs_job *job, struct gs_plan *plan)
{
    plan->sets = 1;
    spill_column_plan(job, plan, 2, COLUMN_CELL, 2 * COLUMN_CELL);
    plan->useful_bytes *= 2;
}

const struct gs_algorithm pagerank_spilling = {
    .name = "pagerank",
    .value_type = GS_VALUE_REAL,
    .param_count = PAGERANK_WEIGHTED + 1,
    .plan = plan,
    .run = run,
};
