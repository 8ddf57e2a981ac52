/* Turns a choice of the suite's rows and shapes into the points of a plan, and remembers which
 * point stands for what. One thread at a time. */
#pragma once

#include "bench/results.h"
#include "bench/suite/rows.h"

/* The words are borrowed. */
struct suite_settings {
    struct plan_settings plan;
    struct option_list rows; /* names of rows, shapes and groups of them; none for all */
    const char *graphs;      /* names with commas between them, or NULL for all */
    const char *real;        /* the folder of the real graphs, or NULL */
    unsigned shrink;
    double time_limit;
};

struct suite_shape {
    const struct rows_shape_group *group;
    const struct rows_case *source;
    const struct point *point;
    const struct point *plain;
};

struct suite {
    struct plan plan;
    struct results results;
    const struct point *points[ROWS_GRAPHS][ROWS_COUNT]; /* NULL where the row is not run */
    const struct dataset *datasets[ROWS_GRAPHS];         /* NULL if no row runs on it */
    bool skipped[ROWS_GRAPHS];                           /* for want of the real graphs */
    struct suite_shape shapes[ROWS_SHAPE_GROUPS * ROWS_MOST_CASES];
    size_t shape_count;
    double time_limit;
    char values[PLAN_MAX_POINTS][160]; /* of the points */
};

/* `suite` starts as zeros, and may not move; free it whether or not this succeeds. */
bool suite_plan(struct suite *suite, const struct suite_settings *settings, struct error *error);
void suite_free(struct suite *suite);
/* Whether any row is run, as opposed to shapes. */
bool suite_has_rows(const struct suite *suite);
