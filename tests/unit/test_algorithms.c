/* Tests the choices that algorithms make as they run, against models of their costs. */
#include "algorithms/common/bucket_width.h"
#include "tests/unit/unit.h"

/* A frontier of 4,000 vertices, spread over distances of 1,000, with more repeats the more of it is
 * taken at once. */
static struct bucket_step model_step(double width)
{
    double part = fmin(width / 1000, 1);
    return (struct bucket_step){(uint64_t)(4000 * part * part), (uint64_t)(4000 * (1 - part)) + 1,
                                1000 * part, 1000 * part + 0.25};
}

START_TEST(the_bucket_finds_its_width_from_any_mean_weight)
{
    static const double means[] = {0, 1e-9, 1, 100, 1e9, 1e300};
    struct graph_facts graph = {.vertices = 1000, .entries = 3000, .mean_weight = means[_i]};
    struct bucket_width bucket = bucket_width_begin(&graph);
    for (int step = 0; step < 40; step++) {
        bucket_width_adapt(&bucket, model_step(bucket.width));
    }
    /* The two kinds of waste are equal at about 200. */
    ck_assert(bucket.width > 100 && bucket.width < 400);
}

Suite *unit_suite(void)
{
    Suite *suite = suite_create("algorithms");
    TCase *cases = tcase_create("choices");
    tcase_add_loop_test(cases, the_bucket_finds_its_width_from_any_mean_weight, 0, 6);
    suite_add_tcase(suite, cases);
    return suite;
}
