/* The report's tables, as lines of tab-separated cells. The first line is the header. */
#pragma once

#include "bench/results.h"

#define SHEET_MAX_COLUMNS 24

enum sheet_kind {
    SHEET_TOTALS,
    SHEET_LATENCIES,
    SHEETS
};

const char *sheet_title(enum sheet_kind kind);
/* Columns with no figure at all are left out. */
void sheet_write(struct text *out, const struct results *results, enum sheet_kind kind);
/* How many columns at the left name the row. */
size_t sheet_labels(const struct results *results);
/* Appends any such sheet with its columns aligned: the first `labels` to the left, and the rest to
 * the right. */
void sheet_align(struct text *out, const char *sheet, size_t labels);
