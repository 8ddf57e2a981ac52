#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "bench/report/sheet.h"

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
            sheet_align(out, sheet.data, sheet_labels(results));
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
