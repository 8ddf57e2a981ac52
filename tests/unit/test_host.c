/* Tests the public API for algorithms. Every way of passing messages must give the same sums,
 * whatever the memory limit, and a faulty algorithm must fail only its own job. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/memory.h"
#include "scheduler/engine.h"
#include "tests/unit/sample.h"

enum way {
    PLAIN,
    RELAYED, /* through a second delivery from the same log */
    COMBINED,
    IMMEDIATE,
    SCANNED,
    SCANNED_IN_ORDER,
    HELD,
    FLOODED, /* all to one vertex, and reduced */
    WAYS,
};

static struct trial {
    enum way way;
    size_t words;
    void (*fault)(struct gs_job *job);
} trial;

struct state {
    struct gs_log *log;
    uint32_t *id_indexes;
    uint32_t *sums;
    uint64_t next; /* in an ordered scan */
};

static uint32_t token(uint32_t id_index)
{
    return (uint32_t)util_mix(id_index);
}

static void send_tokens(struct gs_worker *worker, const struct gs_lists *lists)
{
    const struct state *state = worker->data;
    for (size_t i = 0; i < lists->count; i++) {
        uint32_t message[GS_MAX_MESSAGE / 4] = {0};
        message[trial.words - 1] = token(state->id_indexes[lists->owner[i]]);
        uint32_t count = lists->start[i + 1] - lists->start[i];
        for (uint32_t k = 0; trial.way == FLOODED && k < count; k++) {
            gs_log_send(worker, state->log, 0, message);
        }
        if (trial.way != FLOODED) {
            gs_log_broadcast(worker, state->log, lists->neighbor + lists->start[i], count, message);
        }
    }
}

static uint32_t add_up(const void *messages, size_t count)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < count * trial.words; i++) {
        sum += ((const uint32_t *)messages)[i];
    }
    return sum;
}

static void receive(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    uint32_t *sum = &((const struct state *)worker->data)->sums[vertex];
    /* Assigning instead of adding exposes a vertex whose messages come in several calls. */
    *sum = add_up(messages, count) + (trial.way == IMMEDIATE ? *sum : 0);
}

static void relay(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        gs_log_send(worker, ((const struct state *)worker->data)->log, vertex,
                    (uint32_t *)messages + i * trial.words);
    }
}

static void combine(void *kept, const void *message)
{
    *(uint32_t *)kept += add_up(message, 1);
}

static size_t reduce(struct gs_worker *worker, gs_vertex vertex, void *messages, size_t count)
{
    (void)worker;
    (void)vertex;
    size_t kept = trial.way == FLOODED ? 1 : count - count / 4;
    *(uint32_t *)messages += add_up((uint32_t *)messages + kept * trial.words, count - kept);
    return kept;
}

static void scan(struct gs_worker *worker, gs_vertex vertex, const void *messages, size_t count)
{
    struct state *state = worker->data;
    state->sums[vertex] += add_up(messages, count);
    if (trial.way == SCANNED_IN_ORDER) {
        if (vertex < state->next) {
            gs_job_fail(worker->job, "out of order");
        }
        state->next = vertex + 1;
    }
}

static void read_table(struct gs_job *job, struct state *state)
{
    uint64_t vertices = job->graph->vertices;
    struct gs_table *table = gs_table_create(job, state->log, reduce, state);
    if (trial.way != HELD) {
        gs_table_scan(job, table, 0, vertices / 3, trial.way == SCANNED_IN_ORDER, scan, state);
        gs_table_scan(job, table, vertices / 3, vertices, trial.way == SCANNED_IN_ORDER, scan,
                      state);
        return;
    }
    const uint64_t *starts = gs_table_starts(table);
    for (uint64_t first = 0, end; first < vertices; first = end) {
        const uint32_t *held = gs_table_hold(job, table, first, &end);
        for (uint64_t v = first; v < end; v++) {
            state->sums[v] =
                add_up(held + (starts[v] - starts[first]) * trial.words, starts[v + 1] - starts[v]);
        }
    }
}

static void pass_messages(struct gs_job *job, struct state *state)
{
    size_t size = 4 * trial.words;
    state->log = trial.way == COMBINED    ? gs_log_create_combining(job, size, combine)
                 : trial.way == IMMEDIATE ? gs_log_create_immediate(job, size, receive, state)
                                          : gs_log_create(job, size);
    gs_step_visit(job, NULL, GS_BOTH, send_tokens, state);
    if (trial.way == RELAYED) {
        gs_log_deliver(job, state->log, relay, state);
    }
    if (trial.way >= SCANNED) {
        read_table(job, state);
    } else if (trial.way != IMMEDIATE) {
        gs_log_deliver(job, state->log, receive, state);
    }
    if (gs_log_deliver(job, state->log, receive, state)) {
        gs_job_fail(job, "messages were left over");
    }
    gs_job_free(job, state->log);
}

static void run(struct gs_job *job)
{
    if (trial.fault) {
        trial.fault(job);
        return;
    }
    uint64_t vertices = job->graph->vertices;
    struct state state = {.id_indexes = gs_job_alloc(job, vertices, sizeof(uint32_t))};
    gs_graph_ranks(job, state.id_indexes);
    /* The second round reuses the memory that the first one freed. */
    for (int round = 0; round < 2; round++) {
        state.sums = gs_job_alloc(job, vertices, sizeof *state.sums);
        state.next = 0;
        pass_messages(job, &state);
        for (uint64_t v = 0; v < vertices; v++) {
            ((double *)job->values)[v] += state.sums[v];
        }
        gs_job_free(job, state.sums);
        gs_job_progress(job, -1);
    }
}

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    *needs = (struct gs_plan){
        .bytes = 8 * job->graph->vertices,
        .sets = 1,
        .logs = 1,
        .combining_logs = trial.way == COMBINED,
        .tables = trial.way >= SCANNED,
        .message_size = 4 * trial.words,
        .messages = 4 * job->graph->arcs,
        .table_messages = 2 * job->graph->arcs,
        .inbox = trial.way == FLOODED ? 2 : 2 * job->graph->max_degree,
    };
}

static const struct gs_algorithm probe = {GS_VERSION,    "probe",      "adds up messages", "sum",
                                          GS_VALUE_REAL, .plan = plan, .run = run};

static struct budget budget = {.limit = GIB}, graph_budget = {.limit = GIB};
static struct engine *engine;

static void ignore(void *context)
{
    (void)context;
}

static struct engine_job *submit(const struct sample *sample, struct engine_config config)
{
    struct error error;
    struct refusal refusal;
    ck_assert(algorithm_find("probe") || algorithm_add(&probe, &error));
    config.buffer_size = MIB;
    engine = engine_start(&config, &budget, &error);
    ck_assert_msg(engine, "%s", error.message);
    struct engine_request request = {sample->graph, .ended = ignore};
    request.spec =
        algorithm_plan(algorithm_find("probe"), graph_facts(sample->graph), NULL, &refusal);
    struct engine_job *job = request.spec ? engine_submit(engine, &request, &error) : NULL;
    ck_assert_ptr_nonnull(job);
    return job;
}

static struct engine_status await(const struct engine_job *job, uint64_t steps)
{
    struct engine_status status;
    for (engine_status(engine, job, &status); status.state < ENGINE_DONE && status.steps < steps;
         engine_status(engine, job, &status)) {
        usleep(500);
    }
    return status;
}

static void stop(struct engine_job *job, struct sample *sample)
{
    engine_release(engine, job);
    engine_stop(engine);
    sample_free(sample);
    ck_assert_uint_eq(budget.used, 0);
}

START_TEST(every_way_adds_up_in_any_memory)
{
    static const size_t words[] = {1, 2, 3, 5, 16};
    uint64_t seed = (uint64_t)_i;
    bool tight = _i / WAYS % 2;
    struct sample sample;
    sample_create(&sample, &seed, _i / WAYS < 4 ? SAMPLE_SKEWED : SAMPLE_ROAD,
                  _i / WAYS == 2 ? 1 + sample_below(&seed, 99) : 40000, &graph_budget);
    trial =
        (struct trial){(enum way)(_i % WAYS), words[sample_below(&seed, COUNT_OF(words))], NULL};
    struct engine_job *job = submit(&sample, (struct engine_config){
                                                 .threads = 1 + sample_below(&seed, 4),
                                                 .job_memory = tight ? 4 * KIB : 0,
                                                 .scratch = unit_folder(),
                                             });
    struct engine_status status = await(job, UINT64_MAX);
    ck_assert_msg(status.state == ENGINE_DONE, "%s", status.error.message);
    ck_assert_uint_eq(status.steps, 2);

    uint32_t *sums = calloc(sample.vertices, sizeof *sums);
    for (const struct sample_arc *arc = sample.arcs; arc < sample.arcs + sample.arc_count; arc++) {
        sums[trial.way == FLOODED ? 0 : sample.number_of[arc->to]] += token(arc->from);
        if (sample.directed) {
            sums[trial.way == FLOODED ? 0 : sample.number_of[arc->from]] += token(arc->to);
        }
    }
    struct memory_result *result = engine_result(engine, job);
    for (uint32_t v = 0; v < sample.vertices; v++) {
        if (memory_result_value(result->type, result->values, v) != 2.0 * sums[v]) {
            ck_abort_msg("vertex %u differs", v);
        }
    }
    struct engine_stats stats;
    engine_stats(engine, &stats);
    ck_assert_int_eq(stats.bytes_spilled > 0,
                     tight && trial.way != COMBINED && trial.way != IMMEDIATE);
    memory_result_release(result);
    free(sums);
    stop(job, &sample);
}

static void take_too_much(struct gs_job *job)
{
    gs_job_alloc(job, UINT64_MAX / 2, 4);
    abort();
}

static void send_to_nobody(struct gs_job *job)
{
    gs_log_send(gs_job_worker(job), gs_log_create(job, 4), GS_NONE, &(uint32_t){0});
}

static void add_nobody(struct gs_job *job)
{
    gs_set_add(gs_job_worker(job), gs_set_create(job), (gs_vertex)job->graph->vertices);
}

static void make_two_logs(struct gs_job *job)
{
    gs_log_create(job, 4);
    gs_log_create(job, 4);
}

static void give_no_number(struct gs_job *job)
{
    ((double *)job->values)[3] = NAN;
}

static void give_up(struct gs_job *job)
{
    gs_job_fail(job, "this graph is too odd");
    gs_job_yield(job);
    abort();
}

static void flood(struct gs_job *job)
{
    struct gs_log *log = gs_log_create(job, 4);
    for (uint32_t i = 0; i < 200000; i++) {
        gs_log_send(gs_job_worker(job), log, 5, &i);
    }
    gs_log_deliver(job, log, receive, NULL);
}

START_TEST(a_fault_fails_only_its_job)
{
    static const struct {
        void (*fault)(struct gs_job *job);
        const char *message;
    } faults[] = {
        {take_too_much, "more memory than it planned"},
        {send_to_nobody, "does not exist"},
        {add_nobody, "does not exist"},
        {make_two_logs, "more logs"},
        {give_no_number, "no number"},
        {give_up, "this graph is too odd"},
        {flood, "more messages than it planned"},
        {flood, "no-such-folder"},
    };
    uint64_t seed = 1;
    struct sample sample;
    sample_create(&sample, &seed, SAMPLE_UNIFORM, 100, &graph_budget);
    trial = (struct trial){PLAIN, 1, faults[_i].fault};
    struct engine_job *job =
        submit(&sample, (struct engine_config){
                            .threads = 2, .scratch = _i == 7 ? "no-such-folder" : unit_folder()});
    struct engine_status status = await(job, UINT64_MAX);
    ck_assert_int_eq(status.state, ENGINE_FAILED);
    ck_assert_msg(strstr(status.error.message, faults[_i].message), "%s", status.error.message);
    stop(job, &sample);
}

static void never_end(struct gs_job *job)
{
    struct gs_log *log = gs_log_create(job, 4);
    for (uint32_t i = 0; i < 100000; i++) {
        gs_log_send(gs_job_worker(job), log, i % 100, &i);
    }
    for (;;) {
        gs_job_progress(job, -1);
    }
}

/* Counts only open files that have no name, because exiting threads briefly open other files. */
static int count_scratch_files(void)
{
    int count = 0;
    for (int fd = 0; fd < 1024; fd++) {
        struct stat status;
        count += fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_nlink == 0;
    }
    return count;
}

START_TEST(a_cancelled_job_leaves_nothing)
{
    uint64_t seed = 1;
    uint64_t memory = memory_in_use();
    int files = count_scratch_files();
    struct sample sample;
    sample_create(&sample, &seed, SAMPLE_UNIFORM, 100, &graph_budget);
    trial = (struct trial){PLAIN, 1, never_end};
    struct engine_job *job =
        submit(&sample, (struct engine_config){.threads = 2, .scratch = unit_folder()});
    ck_assert_int_eq(await(job, 3).state, ENGINE_RUNNING);
    ck_assert_int_gt(count_scratch_files(), files);
    stop(job, &sample);
    ck_assert_uint_eq(memory_in_use(), memory);
    ck_assert_int_eq(count_scratch_files(), files);
}

Suite *unit_suite(void)
{
    TCase *tests = tcase_create("host");
    tcase_add_loop_test(tests, every_way_adds_up_in_any_memory, 0, 6 * WAYS);
    tcase_add_loop_test(tests, a_fault_fails_only_its_job, 0, 8);
    tcase_add_test(tests, a_cancelled_job_leaves_nothing);
    Suite *suite = suite_create("host");
    suite_add_tcase(suite, tests);
    return suite;
}
