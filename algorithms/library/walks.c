/* Random walks, which travel as messages. Only visits are counted, so the walks at a vertex are
 * alike, and a message is their number.
 *
 * A list's order is the import's choice, so a walk cannot just draw a place in it. Instead the
 * neighbours are halved again and again by the bits of a label that follows from their ids, and
 * the walks are dealt between the halves by size. Halves that get none are dropped, so one walk
 * costs two passes over the list, and any number cost no more than sorting it. */
#include "random.h"

#define LONGEST_PIECE 16384U
#define FEW_OPTIONS 16U
#define FEW_WALKERS 32U /* for each option: so many choose one by one */
#define MOST_VISITS 0x1p53
#define SCRAMBLER 0x9e3779b1U /* odd, so distinct ranks give distinct labels */

enum {
    SOURCE,
    WALKS,
    LENGTH,
    STOP,
    SEED,
};

/* An option is a neighbour, below its label. */
typedef uint64_t option_t;

struct tally {
    _Alignas(64) uint64_t visits;
    uint64_t visited;
};

struct walks {
    const gs_vertex *sources;
    uint64_t each; /* walks from a start */
    uint64_t length;
    double stop;
    uint64_t step;

    double *visits;
    uint64_t *keys;
    uint64_t *leaving; /* from each occupied vertex */
    struct gs_set *occupied;
    struct gs_log *arrivals;
    struct gs_log *pieces; /* joins up the options of a vertex whose list is cut */
    option_t *options;     /* `room` for each worker */
    uint64_t room;
    struct tally *tallies; /* by worker */
};

static struct dice dice_for(const struct walks *walks, gs_vertex vertex, bool stopping)
{
    return (struct dice){hash_pair(walks->keys[vertex], 2 * walks->step + stopping)};
}

static void add(void *kept, const void *message)
{
    *(uint64_t *)kept += *(const uint64_t *)message;
}

static void set_out(struct gs_worker *worker, uint64_t first, uint64_t end)
{
    const struct walks *walks = worker->data;
    for (uint64_t place = first; place < end; place++) {
        gs_vertex start = walks->sources ? walks->sources[place] : (gs_vertex)place;
        gs_log_send(worker, walks->arrivals, start, &walks->each);
    }
}

static void arrive(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)count;
    const struct walks *walks = worker->data;
    uint64_t here = *(const uint64_t *)messages;
    walks->tallies[worker->number].visits += here;
    walks->tallies[worker->number].visited += walks->visits[vertex] == 0;
    walks->visits[vertex] += (double)here;
    if (walks->stop > 0) {
        struct dice dice = dice_for(walks, vertex, true);
        here -= dice_binomial(&dice, here, walks->stop);
    }
    if (here > 0 && walks->step < walks->length) {
        walks->leaving[vertex] = here;
        gs_set_add(worker, walks->occupied, vertex);
    }
}

/* Moves the options that have the bit to the front, and returns how many they are. */
static size_t halve(option_t *options, size_t count, option_t bit)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        option_t option = options[i];
        options[i] = options[front];
        options[front] = option;
        front += (option & bit) != 0;
    }
    return front;
}

/* Draws how many take the first option in label order, how many the second, and so on. */
static void deal_among_few(struct gs_worker *worker, struct dice *dice, uint64_t walkers,
                           const option_t *options, size_t count)
{
    const struct walks *walks = worker->data;
    uint64_t dealt[FEW_OPTIONS] = {0};
    if (walkers <= FEW_WALKERS * (count - 1)) {
        for (; walkers > 0; walkers--) {
            dealt[hash_below(dice_bits(dice), count)]++;
        }
    }
    for (size_t place = 0; walkers > 0; walkers -= dealt[place++]) {
        size_t left = count - place;
        dealt[place] = left > 1 ? dice_binomial(dice, walkers, 1 / (double)left) : walkers;
    }
    for (size_t i = 0; i < count; i++) {
        size_t place = 0;
        for (size_t other = 0; other < count; other++) {
            place += options[other] < options[i];
        }
        if (dealt[place] > 0) {
            gs_log_send(worker, walks->arrivals, (gs_vertex)options[i], &dealt[place]);
        }
    }
}

/* The options' labels agree above `bit`. */
static void deal(struct gs_worker *worker, struct dice *dice, uint64_t walkers, option_t *options,
                 size_t count, option_t bit)
{
    for (; count > FEW_OPTIONS && walkers > 0; bit >>= 1) {
        size_t front = halve(options, count, bit);
        if (front == 0 || front == count) {
            continue;
        }
        uint64_t dealt = dice_binomial(dice, walkers, (double)front / (double)count);
        if (dealt > 0) {
            deal(worker, dice, dealt, options, front, bit >> 1);
        }
        walkers -= dealt;
        options += front;
        count -= front;
    }
    if (walkers > 0) {
        deal_among_few(worker, dice, walkers, options, count);
    }
}

static void leave(struct gs_worker *worker, gs_vertex vertex, void *options, size_t count)
{
    const struct walks *walks = worker->data;
    struct dice dice = dice_for(walks, vertex, false);
    deal(worker, &dice, walks->leaving[vertex], options, count, (option_t)1 << 63);
}

static option_t option_for(const struct walks *walks, gs_vertex neighbor)
{
    uint32_t label = (uint32_t)walks->keys[neighbor] * SCRAMBLER;
    return (option_t)label << 32 | neighbor;
}

static void look_around(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct walks *walks = worker->data;
    option_t *options = walks->options + worker->number * walks->room;
    for (size_t i = 0; i < lists->count; i++) {
        const gs_vertex *neighbors = lists->neighbor + lists->start[i];
        size_t count = lists->start[i + 1] - lists->start[i];
        if (!lists->whole[i] || count > walks->room) {
            for (size_t at = 0; at < count; at++) {
                option_t option = option_for(walks, neighbors[at]);
                gs_log_send(worker, walks->pieces, lists->owner[i], &option);
            }
        } else if (count > 0) {
            for (size_t at = 0; at < count; at++) {
                options[at] = option_for(walks, neighbors[at]);
            }
            leave(worker, lists->owner[i], options, count);
        }
    }
}

static uint64_t room_for(const struct gs_graph *graph)
{
    return graph->max_degree < LONGEST_PIECE ? graph->max_degree / 8 * 8 + 8 : LONGEST_PIECE;
}

static uint64_t count_starts(const struct gs_job *job)
{
    size_t sources = 0;
    return gs_param_vertices(job, SOURCE, &sources) ? sources : job->graph->vertices;
}

static struct walks prepare(struct gs_job *job)
{
    uint64_t vertices = job->graph->vertices;
    struct walks walks = {
        .sources = gs_param_vertices(job, SOURCE, &(size_t){0}),
        .each = (uint64_t)gs_param_number(job, WALKS),
        .length = (uint64_t)gs_param_number(job, LENGTH),
        .stop = gs_param_number(job, STOP),
        .visits = job->values,
        .room = room_for(job->graph),
    };
    walks.keys = gs_job_alloc(job, vertices, sizeof *walks.keys);
    walks.leaving = gs_job_alloc(job, vertices, sizeof *walks.leaving);
    walks.options = gs_job_alloc(job, job->workers * walks.room, sizeof *walks.options);
    walks.tallies = gs_job_alloc(job, job->workers, sizeof *walks.tallies);
    walks.occupied = gs_set_create(job);
    walks.arrivals = gs_log_create_combining(job, sizeof(uint64_t), add);
    walks.pieces = gs_log_create(job, sizeof(option_t));
    gs_graph_keys(job, (uint64_t)gs_param_number(job, SEED), walks.keys);
    return walks;
}

static void run(struct gs_job *job)
{
    struct walks walks = prepare(job);
    gs_step_sweep(job, count_starts(job), set_out, &walks);
    gs_log_deliver(job, walks.arrivals, arrive, &walks);
    while (gs_set_count(walks.occupied) > 0) {
        gs_step_visit(job, walks.occupied, GS_OUT, look_around, &walks);
        gs_log_deliver(job, walks.pieces, leave, &walks);
        gs_set_clear(walks.occupied);
        walks.step++;
        gs_log_deliver(job, walks.arrivals, arrive, &walks);
        gs_job_progress(job, (double)walks.step / (double)walks.length);
    }
    struct tally sum = {0};
    for (unsigned i = 0; i < job->workers; i++) {
        sum.visits += walks.tallies[i].visits;
        sum.visited += walks.tallies[i].visited;
    }
    gs_summary_number(job, "walks", (double)(count_starts(job) * walks.each));
    gs_summary_number(job, "visits", (double)sum.visits);
    gs_summary_number(job, "visited", (double)sum.visited);
    gs_summary_greatest(job, "top", positive_at, walks.visits);
}

static void make_plan(const struct gs_job *job, struct gs_plan *plan)
{
    const struct gs_graph *graph = job->graph;
    plan->bytes = graph->vertices * 2 * sizeof(uint64_t);
    plan->worker_bytes = room_for(graph) * sizeof(option_t) + sizeof(struct tally);
    plan->sets = 1;
    plan->logs = 2;
    plan->combining_logs = 1;
    plan->message_size = sizeof(uint64_t);
    plan->inbox = graph->max_degree;
    plan->messages = graph->arcs / 8 < graph->vertices ? graph->arcs / 2 : 4 * graph->vertices;
    double walks = (double)count_starts(job) * gs_param_number(job, WALKS);
    if (walks * (gs_param_number(job, LENGTH) + 1) > MOST_VISITS) {
        plan->refusal = "over 2^53 visits cannot be counted exactly; lower walks or length";
    }
    warn_if_weighted(
        job, plan,
        "The graph has edge weights, but walks ignores them and takes each out-edge with the same "
        "chance; use pagerank with 'weighted' to follow edges by weight.");
}

static const struct gs_param params[] = {
    [SOURCE] = {"source", "Start at these vertices, not at all", .type = GS_PARAM_VERTICES},
    [WALKS] = {"walks", "How many walks leave each start", GS_PARAM_INTEGER, .has_default = true,
               .default_value = 10, .min = 1, .max = 1e12},
    [LENGTH] = {"length", "The most steps of a walk", GS_PARAM_INTEGER, .has_default = true,
                .default_value = 10, .min = 0, .max = 1e9},
    [STOP] = {"stop", "The chance that a walk ends before each step", GS_PARAM_REAL,
              .has_default = true, .default_value = 0, .min = 0, .max = 1},
    [SEED] = SEED_PARAM,
};

const struct gs_algorithm walks_algorithm = {
    .version = GS_VERSION,
    .name = "walks",
    .help = "How often random walks visit each vertex",
    .value_name = "visits",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = COUNT_OF(params),
    .plan = make_plan,
    .run = run,
};
