#include <math.h>

#include "base/util.h"
#include "bench/generate.h"
#include "bench/peers/delta.h"
#include "bench/report/svg.h"
#include "bench/results.h"
#include "tests/unit/unit.h"

static struct workload make(const char *mix, uint64_t count, const char *arrival)
{
    struct workload workload;
    struct error error;
    struct workload_spec spec = {.mix = mix, .count = count, .arrival = arrival, .seed = 1};
    ck_assert_msg(workload_make(&workload, &spec, NULL, &error), "%s", error.message);
    return workload;
}

START_TEST(the_shuffle_is_a_permutation)
{
    for (uint64_t count = 1; count <= 300; count++) {
        bool seen[300] = {0};
        for (uint64_t value = 0; value < count; value++) {
            uint64_t shuffled = generate_shuffle(value, count, count);
            ck_assert(shuffled < count && !seen[shuffled]);
            seen[shuffled] = true;
        }
    }
}
END_TEST

START_TEST(named_mixes_are_those_of_the_paper)
{
    static const struct {
        const char *name;
        size_t counts[JOB_ALGORITHMS]; /* BFS, SSSP, PageRank, WCC */
    } mixes[] = {{"W1", {1, 1, 1, 1}}, {"W2", {0, 2, 1, 1}}, {"W3", {2, 0, 1, 1}},
                 {"W4", {0, 4, 0, 0}}, {"W5", {4, 0, 0, 0}}, {"W6", {1, 3, 0, 0}},
                 {"W7", {2, 2, 0, 0}}, {"w8", {3, 1, 0, 0}}};
    for (size_t i = 0; i < COUNT_OF(mixes); i++) {
        struct workload workload = make(mixes[i].name, 12, "together");
        for (enum job_algorithm algorithm = 0; algorithm < JOB_ALGORITHMS; algorithm++) {
            ck_assert_uint_eq(workload_count(&workload, algorithm), 3 * mixes[i].counts[algorithm]);
        }
        workload_free(&workload);
    }
}
END_TEST

START_TEST(terms_take_turns_and_start_over)
{
    static const enum job_algorithm order[] = {JOB_BFS, JOB_WCC, JOB_BFS,
                                               JOB_BFS, JOB_BFS, JOB_WCC};
    struct workload workload = make("bfs:3:max_depth=2,cc", COUNT_OF(order), "staggered:0.5");
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        ck_assert_int_eq(workload.jobs[i].algorithm, order[i]);
        ck_assert_double_eq(workload.jobs[i].arrival, 0.5 * (double)i);
    }
    ck_assert_uint_eq(workload.jobs[4].max_depth, 2);
    workload_free(&workload);
}
END_TEST

START_TEST(poisson_gaps_are_exponential)
{
    struct workload workload = make("bfs", WORKLOAD_MAX_JOBS, "poisson:50");
    double long_gaps = 0;
    for (size_t i = 1; i < workload.count; i++) {
        long_gaps += workload.jobs[i].arrival - workload.jobs[i - 1].arrival > 1.0 / 50;
    }
    ck_assert_double_eq_tol(WORKLOAD_MAX_JOBS / workload.jobs[workload.count - 1].arrival, 50, 2);
    ck_assert_double_eq_tol(long_gaps / WORKLOAD_MAX_JOBS, exp(-1), 0.02);
    workload_free(&workload);
}
END_TEST

START_TEST(no_damping_repeats)
{
    static double dampings[WORKLOAD_MAX_JOBS];
    for (size_t i = 0; i < COUNT_OF(dampings); i++) {
        dampings[i] = workload_damping(i);
    }
    results_sort(dampings, COUNT_OF(dampings));
    for (size_t i = 1; i < COUNT_OF(dampings); i++) {
        ck_assert(0.4 < dampings[i - 1] && dampings[i - 1] < dampings[i] && dampings[i] < 0.9);
    }
}
END_TEST

START_TEST(percentiles_go_by_nearest_rank)
{
    double values[200];
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        values[i] = (double)generate_shuffle(i, COUNT_OF(values), 7) + 1;
    }
    ck_assert_double_eq(results_percentile(values, 200, 99), 198);
    ck_assert_double_eq(results_percentile(values, 16, 99), 16);
    ck_assert_double_eq(results_median(values, 200), 100.5);
    ck_assert_double_eq(results_median(values, 3), 2);
    ck_assert_double_nan(results_median(values, 0));
}
END_TEST

START_TEST(figures_keep_about_three_digits)
{
    static const struct {
        double value;
        enum figure_unit unit;
        const char *text;
        const char *round;
    } figures[] = {
        {0.0125, FIGURE_SECONDS, "12.5 ms", "12.5 ms"},
        {0.9999, FIGURE_SECONDS, "1.00 s", "1 s"},
        {100, FIGURE_SECONDS, "100 s", "100 s"},
        {1234567, FIGURE_COUNT, "1,234,567", "1,234,567"},
        {0.2, FIGURE_PERCENT, "20.0%", "20%"},
        {NAN, FIGURE_BYTES, "-", "-"},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        struct figure plain = figure_format(figures[i].value, figures[i].unit);
        struct figure round = figure_format_round(figures[i].value, figures[i].unit);
        ck_assert_str_eq(plain.text, figures[i].text);
        ck_assert_str_eq(round.text, figures[i].round);
    }
}
END_TEST

START_TEST(an_axis_just_covers_its_values)
{
    for (int step = 0; step < 100; step++) {
        double most = 1e-6 * pow(1.5, step);
        for (enum figure_unit unit = FIGURE_COUNT; unit <= FIGURE_BYTES; unit++) {
            struct svg_axis axis = svg_axis_linear(most, unit, 0, 1);
            ck_assert(axis.tick_count >= 2 && axis.tick_count <= 8);
            ck_assert(axis.ticks[axis.tick_count - 2] < most);
            ck_assert(axis.ticks[axis.tick_count - 1] >= most);
        }
    }
}
END_TEST

/* Time rises on both sides of the best width, and one trial of the search is three times too slow.
 */
START_TEST(one_slow_trial_does_not_mislead_the_search_for_delta)
{
    for (int best = 0; best <= 17; best++) {
        for (int slow = 0; slow < 30; slow++) {
            struct delta_search search = delta_begin(1e5);
            int trials = 0;
            for (uint64_t delta; (delta = delta_next(&search)); trials++) {
                double seconds = 1 + 0.1 * fabs(log2((double)delta) - best);
                delta_record(&search, delta, trials == slow ? 3 * seconds : seconds);
            }
            ck_assert_uint_eq(delta_best(&search), (uint64_t)1 << best);
            ck_assert_int_le(trials, 30);
        }
    }
}
END_TEST

Suite *unit_suite(void)
{
    Suite *suite = suite_create("bench");
    TCase *cases = tcase_create("bench");
    tcase_add_test(cases, the_shuffle_is_a_permutation);
    tcase_add_test(cases, named_mixes_are_those_of_the_paper);
    tcase_add_test(cases, terms_take_turns_and_start_over);
    tcase_add_test(cases, poisson_gaps_are_exponential);
    tcase_add_test(cases, no_damping_repeats);
    tcase_add_test(cases, percentiles_go_by_nearest_rank);
    tcase_add_test(cases, figures_keep_about_three_digits);
    tcase_add_test(cases, an_axis_just_covers_its_values);
    tcase_add_test(cases, one_slow_trial_does_not_mislead_the_search_for_delta);
    tcase_set_timeout(cases, 60);
    suite_add_tcase(suite, cases);
    return suite;
}
