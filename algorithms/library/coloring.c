/* Jones and Plassmann's colouring. A vertex is ready once all its neighbours with lesser keys have
 * their colours. It then takes the least colour that they have not used, and sends it to its other
 * neighbours.
 *
 * A vertex records only which of the LOW_COLORS lowest colours its neighbours use. The few vertices
 * that find all of those taken collect their neighbours' higher colours through a log. */
#include <string.h>

#include "shared.h"

#define LOW_COLORS 64U

enum {
    SEED,
};

struct coloring {
    uint32_t *colors; /* until a vertex is ready, the number of messages that it waits for */
    union {
        uint64_t *keys;
        uint64_t *used_colors; /* a bit for each low colour, once the keys are no longer needed */
    };
    uint64_t *is_ready; /* a bit for each vertex */
    struct gs_set *colored;
    struct gs_set *needs_high_color;
    struct gs_log *announcements;
    struct gs_log *high_colors;
    uint32_t greatest;
};

static bool is_ready(const struct coloring *coloring, gs_vertex vertex)
{
    return RELAXED_LOAD(&coloring->is_ready[vertex / 64]) >> vertex % 64 & 1;
}

static void take_color(struct gs_worker *worker, gs_vertex vertex, uint32_t color)
{
    struct coloring *coloring = worker->data;
    coloring->colors[vertex] = color;
    relaxed_max32(&coloring->greatest, color);
    gs_set_add(worker, coloring->colored, vertex);
}

static void choose_color(struct gs_worker *worker, gs_vertex vertex)
{
    const struct coloring *coloring = worker->data;
    uint64_t left = ~coloring->used_colors[vertex];
    RELAXED_OR(&coloring->is_ready[vertex / 64], (uint64_t)1 << vertex % 64);
    if (left) {
        take_color(worker, vertex, (uint32_t)__builtin_ctzll(left));
    } else {
        gs_set_add(worker, coloring->needs_high_color, vertex);
    }
}

/* A neighbour in both directions counts twice, and will send twice. */
static void count_earlier(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct coloring *coloring = worker->data;
    const uint64_t *keys = coloring->keys;
    for (size_t i = 0; i < lists->count; i++) {
        uint64_t key = keys[lists->owner[i]];
        uint32_t earlier = 0;
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            earlier += keys[lists->neighbor[at]] < key;
        }
        RELAXED_ADD(&coloring->colors[lists->owner[i]], earlier);
    }
}

static void begin(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct coloring *coloring = worker->data;
    memset(coloring->used_colors + first, 0, (end - first) * sizeof *coloring->used_colors);
    for (uint64_t vertex = first; vertex < end; vertex++) {
        if (coloring->colors[vertex] == 0) {
            choose_color(worker, (gs_vertex)vertex);
        }
    }
}

/* The neighbours with greater keys are exactly those that are not ready, since they wait for this
 * message. */
static void announce(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct coloring *coloring = worker->data;
    gs_vertex later[256];
    for (size_t i = 0; i < lists->count; i++) {
        uint32_t color = coloring->colors[lists->owner[i]];
        for (uint32_t at = lists->start[i], end = lists->start[i + 1]; at < end;) {
            size_t count = 0;
            for (; at < end && count < COUNT_OF(later); at++) {
                later[count] = lists->neighbor[at];
                count += !is_ready(coloring, lists->neighbor[at]);
            }
            gs_log_broadcast(worker, coloring->announcements, later, count, &color);
        }
    }
}

static void receive_colors(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    const struct coloring *coloring = worker->data;
    const uint32_t *colors = messages;
    for (size_t i = 0; i < count; i++) {
        coloring->used_colors[vertex] |= (uint64_t)(colors[i] < LOW_COLORS)
                                         << colors[i] % LOW_COLORS;
    }
    coloring->colors[vertex] -= (uint32_t)count;
    if (coloring->colors[vertex] == 0) {
        choose_color(worker, vertex);
    }
}

/* The last low colour is sent too, so that each of these vertices gets at least one message. */
static void gather_high(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct coloring *coloring = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        for (uint32_t at = lists->start[i]; at < lists->start[i + 1]; at++) {
            gs_vertex neighbor = lists->neighbor[at];
            if (is_ready(coloring, neighbor) && coloring->colors[neighbor] >= LOW_COLORS - 1) {
                uint32_t above = coloring->colors[neighbor] - (LOW_COLORS - 1);
                gs_log_send(worker, coloring->high_colors, lists->owner[i], &above);
            }
        }
    }
}

/* Swaps each number to the index that equals it. The first index that then holds another number is
 * the least unused one. */
static void choose_high(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    uint32_t *taken = messages;
    for (size_t i = 0; i < count; i++) {
        for (uint32_t held = taken[i]; held < count && taken[held] != held; held = taken[i]) {
            taken[i] = taken[held];
            taken[held] = held;
        }
    }
    uint32_t missing = 0;
    while (missing < count && taken[missing] == missing) {
        missing++;
    }
    take_color(worker, vertex, LOW_COLORS - 1 + missing);
}

static void run(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct coloring coloring = {.colors = job->values};
    coloring.keys = gs_job_alloc(job, vertices, sizeof *coloring.keys);
    coloring.is_ready = gs_job_alloc(job, vertices / 64 + 1, sizeof *coloring.is_ready);
    coloring.colored = gs_set_create(job);
    coloring.needs_high_color = gs_set_create(job);
    struct gs_set *spare = gs_set_create(job);
    coloring.announcements =
        gs_log_create_immediate(job, sizeof(uint32_t), receive_colors, &coloring);
    coloring.high_colors = gs_log_create(job, sizeof(uint32_t));
    gs_graph_keys(job, (uint64_t)gs_param_number(job, SEED), coloring.keys);
    gs_step_visit(job, NULL, GS_BOTH, count_earlier, &coloring);
    gs_step_sweep(job, vertices, begin, &coloring);

    uint64_t rounds = 0;
    for (uint64_t done = 0; gs_set_count(coloring.colored) > 0; rounds++) {
        struct gs_set *senders = coloring.colored;
        done += gs_set_count(senders);
        coloring.colored = spare;
        gs_step_visit(job, senders, GS_BOTH, announce, &coloring);
        gs_set_clear(senders);
        spare = senders;
        if (gs_set_count(coloring.needs_high_color) > 0) {
            gs_step_visit(job, coloring.needs_high_color, GS_BOTH, gather_high, &coloring);
            gs_log_deliver(job, coloring.high_colors, choose_high, &coloring);
            gs_set_clear(coloring.needs_high_color);
        }
        gs_job_progress(job, (double)done / (double)vertices);
    }
    gs_summary_number(job, "colors", vertices ? coloring.greatest + 1.0 : 0);
    gs_summary_number(job, "rounds", (double)rounds);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    const struct gs_graph *graph = job->graph;
    plan->bytes = (graph->vertices + graph->vertices / 64 + 1) * sizeof(uint64_t);
    plan->sets = 3;
    plan->logs = 2;
    plan->message_size = sizeof(uint32_t);
    plan->inbox = graph->max_degree * (graph->directed ? 2 : 1);
    plan->messages = plan->inbox;
}

static const struct gs_param params[] = {[SEED] = SEED_PARAM};

const struct gs_algorithm coloring_algorithm = {
    .version = GS_VERSION,
    .name = "coloring",
    .help = "A colour from 0 for each vertex, such that neighbours differ",
    .value_name = "color",
    .value_type = GS_VALUE_COUNT,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
