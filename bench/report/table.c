#include <string.h>

#include "base/util.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "bench/report/sheet.h"

static void align(struct text *out, const char *sheet, size_t labels)
{
    int widths[SHEET_MAX_COLUMNS] = {0};
    for (int pass = 0; pass < 2; pass++) {
        size_t column = 0;
        for (const char *cell = sheet; *cell; cell++) {
            int length = (int)strcspn(cell, "\t\n");
            widths[column] = MAX(widths[column], length);
            if (pass == 1) {
                text_printf(out, "%*.*s%s", column < labels ? -widths[column] : widths[column],
                            length, cell, cell[length] == '\t' ? "  " : "\n");
            }
            cell += length;
            column = *cell == '\t' ? MIN(column + 1, SHEET_MAX_COLUMNS - 1) : 0;
        }
    }
}

void report_table(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    prose_setting(out, results);
    for (enum sheet_kind kind = 0; kind < SHEETS; kind++) {
        struct text sheet = {0};
        sheet_write(&sheet, results, kind);
        text_append_string(out, "\n");
        out->failed |= sheet.failed;
        if (!sheet.failed) {
            align(out, sheet.data, sheet_labels(results));
        }
        text_free(&sheet);
    }
    for (size_t point = 0; point < plan->point_count && plan->series_count > 1; point++) {
        text_append_string(out, "\n");
        if (*plan->sweep) {
            text_printf(out, "At %s = %s:\n", plan->sweep, plan->points[point].value);
        }
        prose_findings(out, results, point);
    }
    text_append_string(out, "\n");
    prose_method(out, results);
}
