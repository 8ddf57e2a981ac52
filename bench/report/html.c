#include <string.h>

#include "bench/report/chart.h"
#include "bench/report/figure.h"
#include "bench/report/prose.h"
#include "bench/report/report.h"
#include "bench/report/sheet.h"
#include "bench/report/svg.h"

static const char style[] =
    "body{margin:0;background:#f4f6f8;color:#1f2933;"
    "font:15px/1.5 system-ui,Helvetica,Arial,sans-serif}\n"
    "main{max-width:920px;margin:auto;padding:32px 20px 56px}\n"
    "h1{font-size:28px;margin:0 0 16px}h2{font-size:18px;margin:32px 0 10px}\n"
    "h2::first-letter{text-transform:uppercase}\n"
    "header p{margin:0;color:#66727f;letter-spacing:.04em}\n"
    ".tiles{display:flex;flex-wrap:wrap;gap:12px}\n"
    ".tiles div,.sheet,svg,pre{background:#fff;border:1px solid #dde2e7;border-radius:8px}\n"
    ".tiles div{flex:1 0 120px;padding:12px 16px;color:#66727f;font-size:13px}\n"
    ".tiles b{display:block;font-size:24px;color:#0072b2;white-space:nowrap}\n"
    "svg{display:block;box-sizing:border-box;width:100%;height:auto;margin:12px 0}\n"
    "ul{padding-left:20px;margin:10px 0}li{margin:3px 0}\n"
    ".sheet{overflow-x:auto}\n"
    "table{border-collapse:collapse;width:100%;font-size:13px;font-variant-numeric:tabular-nums}\n"
    "td,th{padding:6px 9px;text-align:right;white-space:nowrap}\n"
    "th{color:#66727f;font-weight:500}td{border-top:1px solid #edf0f3}.label{text-align:left}\n"
    ".subject td{font-weight:600;background:#f0f7fb}\n"
    "pre{padding:12px 16px;white-space:pre-wrap;overflow-wrap:anywhere;font-size:13px}\n"
    "summary{cursor:pointer;padding:4px 0;color:#0072b2}\n";

/* The text of `scratch`, which a failure leaves empty. */
static const char *text_of(struct text *out, const struct text *scratch)
{
    out->failed |= scratch->failed;
    return scratch->data && !scratch->failed ? scratch->data : "";
}

/* Empties `lines`. */
static void put_list(struct text *out, struct text *lines)
{
    text_append_string(out, "<ul>\n");
    for (const char *line = text_of(out, lines); *line; line += strcspn(line, "\n") + 1) {
        text_append_string(out, "<li>");
        svg_escape(out, line, strcspn(line, "\n"));
        text_append_string(out, "</li>\n");
    }
    text_append_string(out, "</ul>\n");
    text_clear(lines);
}

static void put_point_name(struct text *out, const struct plan *plan, size_t point)
{
    svg_escape(out, plan->sweep, strlen(plan->sweep));
    text_append_string(out, " = ");
    svg_escape(out, plan->points[point].value, strlen(plan->points[point].value));
}

static void put_head(struct text *out, const struct plan *plan, struct text *scratch)
{
    prose_title(scratch, plan);
    const char *title = text_of(out, scratch);
    text_append_string(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
                            "<meta name=\"viewport\" content=\"width=device-width\">\n<title>");
    svg_escape(out, title, strlen(title));
    text_printf(out, "</title>\n<style>\n%s</style>\n<main>\n", style);
    text_append_string(out, "<header><p>GraphShare benchmark</p><h1>");
    svg_escape(out, title, strlen(title));
    text_append_string(out, "</h1></header>\n");
    text_clear(scratch);
}

static void put_tile(struct text *out, double value, enum figure_unit unit, const char *name)
{
    text_printf(out, "<div><b>%s</b>%s</div>\n", figure_format(value, unit).text, name);
}

static void put_headline(struct text *out, const struct results *results, struct text *scratch)
{
    const struct plan *plan = results->plan;
    size_t last = plan->point_count - 1;
    const double *medians = results->cells[last][plan->subject].medians;
    text_printf(out, "<h2>%s", plan->series[plan->subject].title);
    if (*plan->sweep) {
        text_append_string(out, ", at ");
        put_point_name(out, plan, last);
    }
    text_append_string(out, "</h2>\n<div class=\"tiles\">\n");
    put_tile(out, medians[METRIC_MAKESPAN], FIGURE_SECONDS, "for all jobs");
    put_tile(out, medians[METRIC_JOBS_PER_SECOND], FIGURE_PLAIN, "jobs a second");
    put_tile(out, medians[METRIC_BYTES_READ], FIGURE_BYTES, "read");
    put_tile(out, medians[METRIC_HIT_RATE], FIGURE_PERCENT, "buffer hit rate");
    put_tile(out, medians[METRIC_PEAK_MEMORY], FIGURE_BYTES, "peak memory");
    text_append_string(out, "</div>\n");
    prose_findings(scratch, results, last);
    put_list(out, scratch);
}

static void put_charts(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    bool read = false;
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            read |= results->cells[point][series].medians[METRIC_BYTES_READ] > 0;
        }
    }
    if (plan->point_count * plan->series_count > 1) {
        chart_metric(out, results, METRIC_MAKESPAN);
    }
    if (read && plan->point_count * (plan->series_count - plan->peer_count) > 1) {
        chart_metric(out, results, METRIC_BYTES_READ);
    }
    if (plan->point_count > 1) {
        chart_metric(out, results, METRIC_PEAK_MEMORY);
    } else {
        chart_progress(out, results, 0);
    }
}

static void put_sheet(struct text *out, const struct results *results, enum sheet_kind kind,
                      struct text *scratch)
{
    const struct plan *plan = results->plan;
    sheet_write(scratch, results, kind);
    text_printf(out, "<h2>%s</h2>\n<div class=\"sheet\"><table>\n", sheet_title(kind));
    size_t row = 0;
    size_t column = 0;
    for (const char *cell = text_of(out, scratch); *cell; cell++) {
        size_t length = strcspn(cell, "\t\n");
        const char *tag = row ? "td" : "th";
        if (column == 0) {
            bool subject =
                row && plan->series_count > 1 && (row - 1) % plan->series_count == plan->subject;
            text_append_string(out, subject ? "<tr class=\"subject\">" : "<tr>");
        }
        text_printf(out, "<%s%s>", tag, column++ < sheet_labels(results) ? " class=\"label\"" : "");
        svg_escape(out, cell, length);
        text_printf(out, "</%s>", tag);
        cell += length;
        if (*cell == '\n') {
            text_append_string(out, "</tr>\n");
            row++;
            column = 0;
        }
    }
    text_append_string(out, "</table></div>\n");
    text_clear(scratch);
}

static void put_timelines(struct text *out, const struct results *results)
{
    const struct plan *plan = results->plan;
    text_append_string(out, "<h2>Timelines</h2>\n");
    for (size_t point = 0; point < plan->point_count; point++) {
        if (*plan->sweep) {
            text_printf(out, "<details%s><summary>", point + 1 == plan->point_count ? " open" : "");
            put_point_name(out, plan, point);
            text_append_string(out, "</summary>\n");
        }
        for (size_t series = 0; series < plan->series_count; series++) {
            if (results->cells[point][series].medians[METRIC_JOBS] > 0) {
                chart_timeline(out, results, point, series);
            }
        }
        text_append_string(out, *plan->sweep ? "</details>\n" : "");
    }
}

void report_html(struct text *out, const struct results *results)
{
    struct text scratch = {0};
    put_head(out, results->plan, &scratch);
    prose_setting(&scratch, results);
    put_list(out, &scratch);
    put_headline(out, results, &scratch);
    put_charts(out, results);
    for (enum sheet_kind kind = 0; kind < SHEETS; kind++) {
        put_sheet(out, results, kind, &scratch);
    }
    put_timelines(out, results);
    text_append_string(out, "<h2>Method</h2>\n");
    prose_method(&scratch, results);
    put_list(out, &scratch);
    text_append_string(out, "<pre>");
    svg_escape(out, results->command.data, results->command.length);
    text_append_string(out, "</pre>\n</main>\n</html>\n");
    text_free(&scratch);
}
