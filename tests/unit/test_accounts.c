/* Tests of admission (quotas, and fairness between accounts) and of checkpoints. The jobs are
 * mostly PageRanks that run until they are cancelled, so nothing here depends on speed. */
#include <string.h>
#include <unistd.h>

#include "algorithms/algorithm.h"
#include "base/file.h"
#include "scheduler/engine.h"
#include "tests/unit/sample.h"

#define ENDLESS 1e12
#define MAX_JOBS 80U

/* The test's time limit ends a wait that would never be over. */
#define AWAIT(condition)                                                                           \
    while (!(condition)) {                                                                         \
        usleep(500);                                                                               \
    }

static struct budget budget, graph_budget = {.limit = GIB};
static struct sample small, large;
static struct engine *engine;
static struct engine_account *ann, *bob;
static struct engine_job *jobs[MAX_JOBS];
static size_t job_count;
static const char *checkpoint;
static double gather_time;
static struct error error;

static void ignore(void *context)
{
    (void)context;
}

static struct engine_job *try_submit(struct engine_account *account, const struct sample *sample,
                                     double damping, double iterations, int priority)
{
    struct refusal refusal;
    struct argument arguments[GS_MAX_PARAMS] = {{true, .number = damping},
                                                {true, .number = iterations}};
    struct engine_request request = {sample->graph, .priority = priority, .ended = ignore,
                                     .account = account, .checkpoint = checkpoint};
    request.spec =
        algorithm_plan(algorithm_find("pagerank"), graph_facts(sample->graph), arguments, &refusal);
    ck_assert(request.spec && job_count < MAX_JOBS);
    struct engine_job *job = jobs[job_count] = engine_submit(engine, &request, &error);
    job_count += job != NULL;
    return job;
}

/* Submits an endless job. Each gets its own damping, so that no two are merged. */
static struct engine_job *submit(struct engine_account *account, const struct sample *sample)
{
    struct engine_job *job = try_submit(account, sample, 0.01 * (double)job_count, ENDLESS, 0);
    ck_assert_msg(job, "%s", error.message);
    return job;
}

static struct engine_status status_of(const struct engine_job *job)
{
    struct engine_status status;
    engine_status(engine, job, &status);
    return status;
}

static void await_running(const struct engine_job *job)
{
    AWAIT(status_of(job).steps > 0);
}

static void await_reason(const struct engine_job *job, const char *words)
{
    AWAIT(status_of(job).state != ENGINE_QUEUED || strstr(status_of(job).waiting, words));
    ck_assert_int_eq(status_of(job).state, ENGINE_QUEUED);
}

static void start(uint64_t limit, bool lanes)
{
    struct engine_config config = {.threads = 2,
                                   .buffer_size = 4 * MIB,
                                   .no_lanes = !lanes,
                                   .gather_time = gather_time,
                                   .checkpoint_interval = 1e-9};
    budget.limit = limit;
    engine = engine_start(&config, &budget, &error);
    ck_assert_msg(engine, "%s", error.message);
    ann = engine_account_open(engine, &error);
    bob = engine_account_open(engine, &error);
}

static void stop(void)
{
    while (job_count > 0) {
        engine_release(engine, jobs[--job_count]);
    }
    engine_account_close(engine, ann);
    engine_account_close(engine, bob);
    engine_stop(engine);
    ck_assert_uint_eq(budget.used, 0);
}

static uint64_t need_of(const struct sample *sample)
{
    start(GIB, false);
    uint64_t need = status_of(submit(ann, sample)).memory;
    stop();
    return need;
}

static void set_up(void)
{
    uint64_t seed = 1;
    sample_create(&small, &seed, SAMPLE_SKEWED, 5000, &graph_budget);
    sample_create(&large, &seed, SAMPLE_SKEWED, 50000, &graph_budget);
    checkpoint = NULL;
    gather_time = 0;
}

static void tear_down(void)
{
    stop();
    sample_free(&small);
    sample_free(&large);
}

START_TEST(a_quota_on_jobs_holds_only_its_own_and_priority_picks_the_next)
{
    start(GIB, true);
    engine_account_set(engine, ann, &(struct engine_limits){.weight = 1, .running = 1});
    struct engine_job *first = submit(ann, &small);
    await_running(first);
    struct engine_job *second = submit(ann, &small);
    struct engine_job *urgent = try_submit(ann, &small, 0.9, ENDLESS, 5);
    await_running(submit(bob, &small));
    await_reason(urgent, "your quota is 1 jobs");
    engine_cancel(engine, first);
    await_running(urgent);
    await_reason(second, "your quota is 1 jobs");
}

START_TEST(a_merged_job_is_charged_to_its_own_account)
{
    uint64_t need = need_of(&small);
    start(GIB, true);
    engine_account_set(engine, bob, &(struct engine_limits){.weight = 1, .memory = need});
    await_running(try_submit(ann, &small, 0.9, ENDLESS, 0));
    struct engine_job *holder = submit(bob, &small);
    await_running(holder);
    struct engine_job *twin = try_submit(bob, &small, 0.9, ENDLESS, 0);
    await_reason(twin, "your jobs hold");
    engine_cancel(engine, holder);
    await_running(twin);
    ck_assert(status_of(twin).merged);
    ck_assert_uint_eq(engine_account_usage(engine, bob).memory, need);

    ck_assert_ptr_null(try_submit(bob, &large, 0.9, 1, 0));
    ck_assert(error.kind == ERROR_QUOTA && strstr(error.message, "your quota"));
}

START_TEST(a_flood_leaves_memory_for_another_account)
{
    start(12 * need_of(&small), false);
    struct engine_job *last = NULL;
    for (int i = 0; i < 30; i++) {
        last = submit(ann, &small);
    }
    AWAIT(engine_account_usage(engine, ann).running >= 8);
    await_running(submit(bob, &small));
    ck_assert_int_eq(status_of(last).state, ENGINE_QUEUED);
}

START_TEST(small_jobs_pass_a_large_one_only_until_they_are_what_holds_it_up)
{
    start(need_of(&large) + need_of(&small) / 2, false);
    struct engine_job *earlier = submit(ann, &small);
    await_running(earlier);
    struct engine_job *big = submit(bob, &large);
    await_reason(big, "memory");
    struct engine_job *passing = submit(ann, &small);
    await_running(passing);
    engine_cancel(engine, earlier);
    /* Keep one small job running at all times: each is cancelled once the next is submitted. */
    for (size_t round = 0; status_of(big).state == ENGINE_QUEUED; round++) {
        struct engine_job *next = submit(ann, &small);
        usleep(1000U << MIN(round, 8));
        engine_cancel(engine, passing);
        passing = next;
    }
    ck_assert_int_eq(status_of(big).state, ENGINE_RUNNING);
}

START_TEST(a_large_job_that_waits_for_other_memory_holds_nobody_up)
{
    start(2 * need_of(&large), false);
    uint64_t elsewhere = budget.limit * 2 / 3;
    ck_assert(budget_reserve(&budget, elsewhere));
    await_reason(submit(bob, &large), "memory");
    /* If each small job were held back twice as long as the one before, the test would time out. */
    for (int i = 0; i < 12; i++) {
        struct engine_job *job = submit(ann, &small);
        await_running(job);
        engine_cancel(engine, job);
    }
    budget_release(&budget, elsewhere);
}

START_TEST(a_lone_job_shares_a_narrow_batch_but_not_a_wide_one)
{
    gather_time = 0.2;
    start(GIB, true);
    struct engine_job *last = NULL;
    for (int i = 0; i < (_i ? 14 : 3); i++) {
        last = submit(ann, &small);
    }
    await_running(last);
    struct engine_job *lone = submit(bob, &small);
    await_running(lone);
    ck_assert_uint_eq(status_of(lone).lanes, _i ? 1 : 4);
}

START_TEST(a_batch_keeps_running_for_an_account_beyond_its_table_of_them)
{
    start(GIB, true);
    struct engine_account *crowd[66];
    for (size_t i = 0; i < COUNT_OF(crowd); i++) {
        crowd[i] = engine_account_open(engine, &error);
        await_running(try_submit(crowd[i], &small, 0.5, ENDLESS, 0));
    }
    for (size_t i = 0; i < COUNT_OF(crowd); i++) {
        uint64_t steps = status_of(jobs[i]).steps;
        AWAIT(status_of(jobs[i]).steps > steps + 1);
        engine_cancel(engine, jobs[i]);
        engine_account_close(engine, crowd[i]);
    }
    ck_assert(status_of(jobs[COUNT_OF(crowd) - 1]).merged);
}

static struct memory_result *await_result(const struct engine_job *job)
{
    AWAIT(status_of(job).state > ENGINE_RUNNING);
    ck_assert_int_eq(status_of(job).state, ENGINE_DONE);
    return engine_result(engine, job);
}

START_TEST(a_job_resumes_from_a_sound_checkpoint_of_its_own)
{
    static char path[PATH_MAX];
    ck_assert(file_path(path, &error, "%s/checkpoint", unit_folder()));
    checkpoint = path;
    start(GIB, true);
    /* The first run leaves a late checkpoint. Without damping, every iteration changes the scores.
     */
    struct memory_result *first = await_result(try_submit(ann, &large, 1, 60, 0));
    ck_assert(_i != 1 || truncate(path, 3 * 4096) == 0);
    struct engine_job *job = try_submit(ann, &large, 1, _i == 2 ? 59 : 60, 0);
    struct memory_result *second = await_result(job);
    ck_assert((status_of(job).resumed > 0) == (_i == 0));
    size_t wrong = 0;
    for (uint64_t vertex = 0; _i != 2 && vertex < first->count; vertex++) {
        double expected = memory_result_value(first->type, first->values, vertex);
        double ratio = (memory_result_value(second->type, second->values, vertex) + 1e-30) /
                       (expected + 1e-30);
        wrong += !(ratio > 1 - 1e-6 && ratio < 1 + 1e-6);
    }
    ck_assert_uint_eq(wrong, 0);
    memory_result_release(first);
    memory_result_release(second);
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("accounts");
    TCase *cases = tcase_create("accounts");
    tcase_add_checked_fixture(cases, set_up, tear_down);
    tcase_add_test(cases, a_quota_on_jobs_holds_only_its_own_and_priority_picks_the_next);
    tcase_add_test(cases, a_merged_job_is_charged_to_its_own_account);
    tcase_add_test(cases, a_flood_leaves_memory_for_another_account);
    tcase_add_test(cases, small_jobs_pass_a_large_one_only_until_they_are_what_holds_it_up);
    tcase_add_test(cases, a_large_job_that_waits_for_other_memory_holds_nobody_up);
    tcase_add_loop_test(cases, a_lone_job_shares_a_narrow_batch_but_not_a_wide_one, 0, 2);
    tcase_add_test(cases, a_batch_keeps_running_for_an_account_beyond_its_table_of_them);
    tcase_add_loop_test(cases, a_job_resumes_from_a_sound_checkpoint_of_its_own, 0, 3);
    suite_add_tcase(suite, cases);
    return suite;
}
