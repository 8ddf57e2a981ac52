/* A plug-in with two parameters that take weights, and more warnings than a plan keeps. A vertex's
 * value is its weight in `credit`, less its weight in `debit`. */
#include <graphshare/algorithm.h>

enum {
    CREDIT,
    DEBIT,
    CHATTY
};

static const struct gs_param params[] = {
    [CREDIT] = {"credit", "which gain", .type = GS_PARAM_WEIGHTED_VERTICES},
    [DEBIT] = {"debit", "which lose", .type = GS_PARAM_WEIGHTED_VERTICES},
    [CHATTY] = {"chatty", "warn ten times", .type = GS_PARAM_FLAG},
};

static void plan(const struct gs_job *job, struct gs_plan *needs)
{
    static const char *const sentences[] = {"0 %s", "1", "2", "3", "4", "5", "6", "7", "8", "9"};
    for (size_t i = 0; gs_param_given(job, CHATTY) && i < 10; i++) {
        gs_plan_warn(needs, sentences[i]);
    }
}

static void book(struct gs_job *job, size_t param, double sign)
{
    size_t count;
    const gs_vertex *vertices = gs_param_vertices(job, param, &count);
    const double *weights = gs_param_weights(job, param);
    for (size_t i = 0; i < count; i++) {
        ((double *)job->values)[vertices[i]] += sign * (weights ? weights[i] : 1 / (double)count);
    }
}

static void run(struct gs_job *job)
{
    book(job, CREDIT, 1);
    book(job, DEBIT, -1);
}

static const struct gs_algorithm balance = {
    .version = GS_VERSION,
    .name = "balance",
    .help = "Credit less debit.",
    .value_name = "balance",
    .value_type = GS_VALUE_REAL,
    .params = params,
    .param_count = CHATTY + 1,
    .plan = plan,
    .run = run,
};

const struct gs_algorithm *const gs_algorithms[] = {&balance, NULL};
