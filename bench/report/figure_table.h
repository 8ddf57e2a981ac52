/* A scenario's figures: a column for each case, all with the same rows. Start from {0}. Keys and
 * titles are borrowed. */
#pragma once

#include "base/text.h"
#include "bench/report/figure.h"

#define FIGURE_TABLE_MAX_CASES 4
#define FIGURE_TABLE_MAX_ROWS 20

struct figure_table_row {
    const char *key;
    const char *title;
    enum figure_unit unit;
    double values[FIGURE_TABLE_MAX_CASES];
};

struct figure_table {
    struct {
        const char *key;
        const char *title;
    } cases[FIGURE_TABLE_MAX_CASES];
    size_t case_count;
    struct figure_table_row rows[FIGURE_TABLE_MAX_ROWS];
    size_t row_count;
};

/* A scenario that has only one case need not call this. */
void figure_table_begin_case(struct figure_table *figures, const char *key, const char *title);
void figure_table_put(struct figure_table *figures, const char *key, const char *title,
                      double value, enum figure_unit unit);

void figure_table_write_table(struct text *out, const struct figure_table *figures);
/* Writes an object of figures, or an object that holds one such object for each case. */
void figure_table_write_json(struct text *out, const char *key, const struct figure_table *figures);
