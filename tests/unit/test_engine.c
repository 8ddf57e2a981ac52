/* Property tests: whatever the graph, the settings and the other jobs, a job's result equals the
 * textbook algorithm's. Set GS_SEED to try other random cases. */
#include <math.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/memory.h"
#include "scheduler/engine.h"
#include "storage/result/result.h"
#include "tests/unit/plain.h"
#include "tests/unit/revise.h"

#define MAX_JOBS 80U
#define MAX_ACCOUNTS 4U

enum kind {
    BFS,
    SSSP,
    PAGERANK,
    WCC,
    KINDS,
};

struct question {
    const struct sample *sample;
    enum kind kind;
    uint32_t sources[3];
    uint32_t target;    /* or VERTEX_NONE */
    uint32_t max_depth; /* or UINT32_MAX */
    struct plain_walk walk;
    struct engine_job *job;
    bool cancelled;
};

static sem_t ended;
static struct engine_account *accounts[MAX_ACCOUNTS]; /* NULL stands for the common account */

static void note_end(void *context)
{
    (void)context;
    sem_post(&ended);
}

static bool chance(uint64_t *seed, unsigned one_in)
{
    return sample_below(seed, one_in) == 0;
}

static struct engine_config draw_config(uint64_t *seed)
{
    static const uint64_t buffers[] = {ENGINE_MIN_BUFFER, 100 * KIB, 512 * KIB, 16 * MIB};
    struct engine_config config = {0};
    config.threads = 1 + sample_below(seed, 4);
    config.buffer_size = buffers[sample_below(seed, COUNT_OF(buffers))];
    config.chunk_size = 4 * KIB * sample_below(seed, 5);
    config.simd = (enum simd_level)sample_below(seed, cpu_simd_level() + 1);
    config.use_pread = chance(seed, 2);
    config.use_page_cache = !chance(seed, 4);
    config.gather_time = 0.001 * sample_below(seed, 3);
    config.max_jobs = chance(seed, 6) ? 1 + sample_below(seed, 5) : 0;
    bool *switches[] = {&config.no_lanes,         &config.no_merging, &config.no_shared_reads,
                        &config.whole_partitions, &config.file_order, &config.lru_eviction};
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        *switches[i] = chance(seed, 10);
    }
    return config;
}

/* Half of the draws are among the first four vertices, so that some jobs are identical and some
 * begin at hubs. */
static uint32_t draw_vertex(uint64_t *seed, const struct sample *sample)
{
    return sample_below(seed, chance(seed, 2) ? MIN(sample->vertices, 4) : sample->vertices);
}

static void draw_question(struct question *question, uint64_t *seed, const struct sample *sample,
                          enum kind kind)
{
    *question = (struct question){.sample = sample, .kind = kind};
    for (size_t i = 0; i < COUNT_OF(question->sources); i++) {
        question->sources[i] = draw_vertex(seed, sample);
    }
    question->target = kind <= SSSP && chance(seed, 5) ? draw_vertex(seed, sample) : VERTEX_NONE;
    question->max_depth = kind == BFS && chance(seed, 4) ? sample_below(seed, 5) : UINT32_MAX;
    struct plain_walk *walk = &question->walk;
    walk->damping = sample_below(seed, 21) / 20.0;
    walk->iterations = sample_below(seed, 16);
    walk->weighted = chance(seed, 3);
    walk->source_count = chance(seed, 3) ? 1 + sample_below(seed, 3) : 0;
    walk->sources = question->sources;
}

static void set_argument(const struct algorithm *algorithm, struct argument *arguments,
                         const char *name, struct argument value)
{
    for (size_t i = 0; i < algorithm->param_count; i++) {
        if (strcmp(algorithm->params[i].name, name) == 0) {
            arguments[i] = value;
        }
    }
}

static void submit(struct engine *engine, struct question *question, uint64_t *seed)
{
    static const char *const names[] = {"bfs", "sssp", "pagerank", "wcc"};
    const struct algorithm *algorithm = algorithm_find(names[question->kind]);
    const struct sample *sample = question->sample;
    const struct plain_walk *walk = &question->walk;
    vertex_t sources[COUNT_OF(question->sources)];
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        sources[i] = sample->number_of[question->sources[i]];
    }
    size_t count = question->kind == PAGERANK ? walk->source_count : 1;
    struct argument arguments[GS_MAX_PARAMS] = {0};
    set_argument(algorithm, arguments, "source", (struct argument){count > 0, 0, sources, count});
    if (question->target != VERTEX_NONE) {
        set_argument(algorithm, arguments, "target",
                     (struct argument){true, 0, &sample->number_of[question->target], 1});
    }
    set_argument(algorithm, arguments, "max_depth",
                 (struct argument){true, .number = question->max_depth});
    set_argument(algorithm, arguments, "damping", (struct argument){true, .number = walk->damping});
    set_argument(algorithm, arguments, "iterations",
                 (struct argument){true, .number = walk->iterations});
    set_argument(algorithm, arguments, "weighted",
                 (struct argument){true, .number = walk->weighted});

    struct refusal refusal;
    struct engine_request request = {sample->graph, .ended = note_end};
    request.priority = (int)sample_below(seed, 3);
    request.account = accounts[sample_below(seed, MAX_ACCOUNTS)];
    request.spec = algorithm_plan(algorithm, graph_facts(sample->graph), arguments, &refusal);
    question->job = request.spec ? engine_submit(engine, &request, &refusal.error) : NULL;
    ck_assert_msg(question->job, "%s", refusal.error.message);
}

static void solve(const struct question *question, double *values)
{
    const struct sample *sample = question->sample;
    if (question->kind == PAGERANK) {
        plain_pagerank(sample, &question->walk, values);
    } else if (question->kind == WCC) {
        plain_components(sample, values);
    } else {
        plain_distances(sample, question->sources[0], question->kind == BFS, values);
    }
    for (uint32_t id_index = 0; question->kind == BFS && id_index < sample->vertices; id_index++) {
        values[id_index] = values[id_index] > question->max_depth ? INFINITY : values[id_index];
    }
}

static void check_result(const struct question *question, struct memory_result *in_memory)
{
    const struct sample *sample = question->sample;
    double *expected = calloc(sample->vertices, sizeof *expected);
    double *values = calloc(sample->vertices, sizeof *values);
    id_index_t *id_indexes = calloc(sample->vertices, sizeof *id_indexes);
    struct error error;
    struct result *result = result_wrap(in_memory, graph_ids(sample->graph), &error);
    ck_assert(expected && values && id_indexes && result);
    solve(question, expected);

    uint64_t rows = result_rows(result);
    ck_assert_uint_eq(rows, question->target == VERTEX_NONE ? sample->vertices : 1);
    ck_assert_msg(result_read(result, 0, rows, id_indexes, values, &error), "%s", error.message);
    ck_assert_uint_eq(id_indexes[0], question->target == VERTEX_NONE ? 0 : question->target);
    for (uint64_t row = 0; row < rows; row++) {
        double right = expected[id_indexes[row]];
        if (question->kind == PAGERANK ? !(fabs(values[row] - right) <= 1e-5 * right + 1e-12)
                                       : values[row] != right) {
            ck_abort_msg("kind %d, id index %u: %.17g, not %.17g", question->kind, id_indexes[row],
                         values[row], right);
        }
    }
    result_close(result);
    free(expected);
    free(values);
    free(id_indexes);
}

static void check_job(struct engine *engine, const struct question *question)
{
    struct engine_status status;
    engine_status(engine, question->job, &status);
    if (!question->cancelled || status.state != ENGINE_CANCELLED) {
        ck_assert_msg(status.state == ENGINE_DONE, "state %d: %s", status.state,
                      status.error.message);
        struct memory_result *in_memory = engine_result(engine, question->job);
        check_result(question, in_memory);
        memory_result_release(in_memory);
    }
    engine_release(engine, question->job);
}

/* Runs jobs of one kind, to fill the lanes, or of all four. Some jobs come late, and some are
 * cancelled. */
static void run_mix(struct engine *engine, uint64_t *seed, const struct sample *samples,
                    size_t sample_count, uint32_t max_jobs)
{
    struct question questions[MAX_JOBS];
    size_t count = 1 + sample_below(seed, max_jobs);
    enum kind only = (enum kind)sample_below(seed, 2 * KINDS);
    uint32_t pause = 1U << sample_below(seed, 13);
    for (size_t i = 0; i < count; i++) {
        enum kind kind = only < KINDS ? only : (enum kind)sample_below(seed, KINDS);
        draw_question(&questions[i], seed, &samples[sample_below(seed, sample_count)], kind);
        submit(engine, &questions[i], seed);
        if (chance(seed, 5)) {
            usleep(sample_below(seed, pause));
        }
        if (chance(seed, 10)) {
            struct question *victim = &questions[sample_below(seed, i + 1)];
            victim->cancelled = true;
            engine_cancel(engine, victim->job);
        }
    }
    for (size_t i = 0; i < count; i++) {
        sem_wait(&ended);
    }
    for (size_t i = 0; i < count; i++) {
        check_job(engine, &questions[i]);
    }
}

/* How the graphs of one trial are related. */
enum relation {
    UNRELATED,
    VERSIONS,
    COMPACT_VERSIONS,
};

static void run_trial(int trial, size_t sample_count, enum relation relation, uint32_t max_vertices,
                      uint32_t max_jobs)
{
    const char *shift = getenv("GS_SEED");
    uint64_t seed =
        util_mix((uint64_t)trial << 32 | max_vertices) + (shift ? strtoull(shift, NULL, 10) : 0);
    uint64_t allocated = memory_in_use();
    uint64_t largest_job = MIB + 128ULL * max_vertices + (relation == UNRELATED ? 0 : 8 * MIB);
    struct budget budget = {.limit = chance(&seed, 3) ? 3 * largest_job / 2 : GIB};
    struct sample samples[4];
    for (size_t i = 0; i < sample_count; i++) {
        enum sample_shape shape = (enum sample_shape)sample_below(&seed, SAMPLE_SHAPES);
        if (i > 0 && relation != UNRELATED) {
            revise_sample(&samples[i - 1], &samples[i], &seed, &budget);
            continue;
        }
        /* A search of a long road would scan a compact graph thousands of times. */
        bool compact = relation == COMPACT_VERSIONS;
        sample_create_as(&samples[i], &seed,
                         compact && shape == SAMPLE_ROAD ? SAMPLE_SKEWED : shape,
                         1 + sample_below(&seed, max_vertices), compact, &budget);
    }
    struct error error;
    struct engine_config config = draw_config(&seed);
    /* Reading a large graph a page at a time would take most of the suite's time. */
    config.buffer_size = MAX(config.buffer_size, 8ULL * max_vertices);
    struct engine *engine = engine_start(&config, &budget, &error);
    ck_assert_msg(engine, "%s", error.message);
    sem_init(&ended, 0, 0);
    for (size_t i = 0; i < MAX_ACCOUNTS; i++) {
        accounts[i] = trial % 2 ? engine_account_open(engine, &error) : NULL;
        struct engine_limits limits = {.weight = 1 + sample_below(&seed, 3)};
        limits.running = chance(&seed, 3) ? 1 + sample_below(&seed, 4) : 0;
        limits.memory = chance(&seed, 3) ? largest_job : 0;
        if (accounts[i]) {
            engine_account_set(engine, accounts[i], &limits);
        }
    }
    run_mix(engine, &seed, samples, sample_count, max_jobs);
    run_mix(engine, &seed, samples, sample_count, max_jobs / 4);

    for (size_t i = 0; i < MAX_ACCOUNTS && accounts[i]; i++) {
        struct engine_usage usage = engine_account_usage(engine, accounts[i]);
        ck_assert(usage.queued == 0 && usage.running == 0 && usage.memory == 0);
        engine_account_close(engine, accounts[i]);
    }
    engine_stop(engine);
    for (size_t i = 0; i < sample_count; i++) {
        sample_free(&samples[i]);
    }
    ck_assert_uint_eq(budget.used, 0);
    ck_assert_uint_eq(memory_in_use(), allocated);
}

START_TEST(tiny_graphs)
{
    run_trial(_i, 1, UNRELATED, 12, 24);
}

START_TEST(several_graphs_at_once)
{
    run_trial(_i, 3, UNRELATED, 3000, 40);
}

START_TEST(more_jobs_than_lanes)
{
    run_trial(_i, 1, UNRELATED, 4000, MAX_JOBS);
}

START_TEST(graphs_that_threads_share)
{
    run_trial(_i, 1, UNRELATED, 60000, 20);
}

START_TEST(versions_at_once)
{
    static const uint32_t sizes[] = {12, 600, 3000, 20000};
    run_trial(_i, 4, _i % 3 ? VERSIONS : COMPACT_VERSIONS, sizes[_i % 4], 24);
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("engine");
    TCase *answers = tcase_create("answers");
    tcase_add_loop_test(answers, tiny_graphs, 0, 30);
    tcase_add_loop_test(answers, several_graphs_at_once, 0, 20);
    tcase_add_loop_test(answers, more_jobs_than_lanes, 0, 30);
    tcase_add_loop_test(answers, graphs_that_threads_share, 0, 16);
    suite_add_tcase(suite, answers);
    TCase *versions = tcase_create("versions");
    tcase_add_loop_test(versions, versions_at_once, 0, 24);
    suite_add_tcase(suite, versions);
    return suite;
}
