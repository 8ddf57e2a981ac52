#include "bench/report/chart.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/util.h"
#include "bench/report/prose.h"
#include "bench/report/svg.h"

#define BAR_PITCH 30.0
#define BAR_HEIGHT 18.0
#define PLOT_HEIGHT 260.0
#define PLOT_LEFT 84.0
#define PLOT_RIGHT (SVG_WIDTH - 40)
#define AXIS_HEIGHT 36.0
#define WAITING_OPACITY 0.22
/* Lines that lie further apart than this get a logarithmic axis. */
#define LINEAR_RANGE 30

/* Okabe and Ito's colours, which stay apart for the colour-blind. */
static const char *const palette[] = {"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9",
                                      "#d55e00", "#8c7a00", "#7b5ea7", "#44aa99", "#882255"};
_Static_assert(COUNT_OF(palette) >= JOB_ALGORITHMS, "a timeline has a colour for each");
static const char *const peer_palette[PEER_KINDS] = {"#3e4c59", "#9aa5b1", "#6b7785"};

struct chart {
    const struct results *results;
    const struct plan *plan;
    enum metric metric;
    enum figure_unit unit;
    char title[128];
};

static const char *series_color(const struct plan *plan, size_t series)
{
    if (plan->series[series].peer) {
        return peer_palette[plan->series[series].peer - plan->peers];
    }
    size_t others = series + (series < plan->subject);
    return palette[series == plan->subject ? 0 : 1 + (others - 1) % (COUNT_OF(palette) - 1)];
}

static void begin(struct text *out, const struct plan *plan, double height, const char *title,
                  const char *remark)
{
    struct text subtitle = {0};
    prose_title(&subtitle, plan);
    text_printf(&subtitle, "; %s", remark);
    out->failed |= subtitle.failed;
    svg_begin(out, height, title, subtitle.failed ? "" : subtitle.data);
    text_free(&subtitle);
}

/* If a peer could not run every job, its name says how many it ran. */
static struct job_text series_name(const struct results *results, size_t series)
{
    const struct plan *plan = results->plan;
    size_t last = plan->point_count - 1;
    double ran = results->cells[last][series].medians[METRIC_JOBS];
    size_t all = plan->points[last].workload.count;
    struct job_text name;
    if (ran < (double)all) {
        snprintf(name.text, sizeof name.text, "%s (%.0f of %zu jobs)", plan->series[series].title,
                 ran, all);
    } else {
        snprintf(name.text, sizeof name.text, "%s", plan->series[series].title);
    }
    return name;
}

static double value_at(const struct chart *chart, size_t point, size_t series)
{
    return chart->results->cells[point][series].medians[chart->metric];
}

static bool is_shown(const struct chart *chart, size_t series)
{
    return !chart->plan->series[series].peer || chart->metric == METRIC_MAKESPAN;
}

static void draw_bar(struct text *out, const struct chart *chart, const struct svg_axis *axis,
                     size_t series, double y)
{
    const struct cell *cell = &chart->results->cells[0][series];
    double value = value_at(chart, 0, series);
    double end = isfinite(value) ? svg_place(axis, value) : axis->start;
    svg_text(out, axis->start - 10, y, "end", SVG_INK, series_name(chart->results, series).text);
    svg_box(out, axis->start, y - BAR_HEIGHT / 2, end - axis->start, BAR_HEIGHT,
            series_color(chart->plan, series), 1, NULL);
    if (chart->metric == METRIC_MAKESPAN && cell->slowest > cell->fastest) {
        end = svg_place(axis, cell->slowest);
        svg_line(out, svg_place(axis, cell->fastest), y, end, y, SVG_INK);
    }
    svg_text(out, end + 8, y, "start", SVG_INK, figure_format(value, chart->unit).text);
}

static void draw_bars(struct text *out, const struct chart *chart)
{
    const struct plan *plan = chart->plan;
    double left = 0;
    double most = 0;
    double bottom = SVG_TITLE_HEIGHT;
    for (size_t series = 0; series < plan->series_count; series++) {
        if (is_shown(chart, series)) {
            left = fmax(left, svg_text_width(series_name(chart->results, series).text));
            most = fmax(most, chart->metric == METRIC_MAKESPAN
                                  ? chart->results->cells[0][series].slowest
                                  : value_at(chart, 0, series));
            bottom += BAR_PITCH;
        }
    }
    bool ranged = chart->metric == METRIC_MAKESPAN && plan->settings.repeats > 1;
    begin(out, plan, bottom + AXIS_HEIGHT, chart->title,
          ranged ? "less is better; bars and figures are medians, lines span the repeats"
                 : "less is better");
    struct svg_axis axis =
        svg_axis_linear(most, chart->unit, SVG_MARGIN + left + 10, SVG_WIDTH - 84);
    svg_grid_x(out, &axis, SVG_TITLE_HEIGHT, bottom);
    for (size_t series = 0; series < plan->series_count && is_shown(chart, series); series++) {
        draw_bar(out, chart, &axis, series, SVG_TITLE_HEIGHT + BAR_PITCH * ((double)series + 0.5));
    }
}

/* Returns where the plot may begin. A NULL `out` only measures. */
static double draw_legend(struct text *out, const struct chart *chart)
{
    struct svg_legend legend = {SVG_MARGIN, SVG_TITLE_HEIGHT + 8};
    for (size_t series = 0; series < chart->plan->series_count; series++) {
        if (is_shown(chart, series)) {
            svg_legend_add(out, &legend, series_color(chart->plan, series), 1,
                           series_name(chart->results, series).text);
        }
    }
    return legend.y + 26;
}

/* Job counts lie on a logarithmic scale; other values are evenly spaced. */
static double point_x(const struct plan *plan, size_t point)
{
    double least = INFINITY;
    double most = 0;
    for (size_t i = 0; i < plan->point_count; i++) {
        least = fmin(least, (double)plan->points[i].workload.count);
        most = fmax(most, (double)plan->points[i].workload.count);
    }
    double share = strcmp(plan->sweep, "jobs") == 0 && most > least
                       ? log((double)plan->points[point].workload.count / least) / log(most / least)
                       : (double)point / (double)(plan->point_count - 1);
    return PLOT_LEFT + 24 + share * (PLOT_RIGHT - PLOT_LEFT - 48);
}

static void open_path(struct text *out, const char *color)
{
    text_printf(out,
                "<path fill=\"none\" stroke=\"%s\" stroke-width=\"2.5\" stroke-linejoin=\"round\" "
                "d=\"",
                color);
}

static void draw_line(struct text *out, const struct chart *chart, const struct svg_axis *axis,
                      size_t series)
{
    const struct plan *plan = chart->plan;
    const char *color = series_color(plan, series);
    open_path(out, color);
    char move = 'M';
    for (size_t point = 0; point < plan->point_count; point++) {
        double value = value_at(chart, point, series);
        if (isfinite(value)) {
            text_printf(out, "%c%.1f %.1f", move, point_x(plan, point), svg_place(axis, value));
            move = 'L';
        }
    }
    text_append_string(out, "\"/>\n");
    for (size_t point = 0; point < plan->point_count; point++) {
        double value = value_at(chart, point, series);
        if (isfinite(value)) {
            text_printf(out,
                        "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"4\" fill=\"%s\"><title>%s: "
                        "%s</title></circle>\n",
                        point_x(plan, point), svg_place(axis, value), color,
                        plan->series[series].title, figure_format(value, chart->unit).text);
        }
    }
}

static void draw_lines(struct text *out, const struct chart *chart)
{
    const struct plan *plan = chart->plan;
    double least = INFINITY;
    double most = 0;
    for (size_t point = 0; point < plan->point_count; point++) {
        for (size_t series = 0; series < plan->series_count; series++) {
            least = fmin(least, value_at(chart, point, series));
            most = fmax(most, value_at(chart, point, series));
        }
    }
    bool logarithmic = least > 0 && most > LINEAR_RANGE * least;
    double top = draw_legend(NULL, chart);
    double bottom = top + PLOT_HEIGHT;
    begin(out, plan, bottom + AXIS_HEIGHT + 18, chart->title,
          logarithmic ? "less is better; logarithmic scale" : "less is better");
    draw_legend(out, chart);
    struct svg_axis axis = logarithmic ? svg_axis_logarithmic(least, most, chart->unit, bottom, top)
                                       : svg_axis_linear(most, chart->unit, bottom, top);
    svg_grid_y(out, &axis, PLOT_LEFT, PLOT_RIGHT);
    for (size_t point = 0; point < plan->point_count; point++) {
        svg_text(out, point_x(plan, point), bottom + 16, "middle", SVG_FAINT,
                 plan->points[point].value);
    }
    svg_text(out, (PLOT_LEFT + PLOT_RIGHT) / 2, bottom + 36, "middle", SVG_FAINT,
             strcmp(plan->sweep, "jobs") == 0 ? "jobs, on a logarithmic scale" : plan->sweep);
    for (size_t series = 0; series < plan->series_count && is_shown(chart, series); series++) {
        draw_line(out, chart, &axis, series);
    }
}

void chart_metric(struct text *out, const struct results *results, enum metric metric)
{
    const struct plan *plan = results->plan;
    bool timed = metric == METRIC_MAKESPAN;
    bool swept = plan->point_count > 1;
    struct chart chart = {results, plan, metric, timed ? FIGURE_SECONDS : FIGURE_BYTES, ""};
    const char *sweep = strcmp(plan->sweep, "jobs") == 0 ? "job count" : plan->sweep;
    const char *what = metric == METRIC_BYTES_READ ? "Bytes read" : "Peak memory";
    snprintf(chart.title, sizeof chart.title, "%s%s%s", timed ? "Time for all jobs" : what,
             swept ? " against " : "", swept ? sweep : "");
    (swept ? draw_lines : draw_bars)(out, &chart);
    svg_end(out);
}

static void draw_steps(struct text *out, const struct timing *timings, size_t jobs,
                       const struct svg_axis axes[2], const char *color)
{
    double *ends = memory_zeroed(jobs, sizeof *ends);
    if (!ends) {
        out->failed = true;
        return;
    }
    size_t count = 0;
    for (size_t i = 0; i < jobs; i++) {
        ends[count] = timings[i].done;
        count += !isnan(timings[i].done);
    }
    results_sort(ends, count);
    open_path(out, color);
    text_printf(out, "M%.1f %.1f", axes[0].start, axes[1].start);
    for (size_t i = 0; i < count; i++) {
        text_printf(out, "H%.1fV%.1f", svg_place(&axes[0], ends[i]),
                    svg_place(&axes[1], (double)i + 1));
    }
    text_append_string(out, "\"/>\n");
    memory_free(ends);
}

/* The server's series share one time axis, so that their charts can be compared by eye. */
static double longest_run(const struct results *results, size_t point, bool with_peers)
{
    double most = 0;
    for (size_t series = 0; series < results->plan->series_count; series++) {
        if (with_peers || !results->plan->series[series].peer) {
            most = fmax(most, results->cells[point][series].typical->metrics[METRIC_MAKESPAN]);
        }
    }
    return most;
}

void chart_progress(struct text *out, const struct results *results, size_t point)
{
    const struct plan *plan = results->plan;
    struct chart chart = {.results = results, .plan = plan, .metric = METRIC_MAKESPAN};
    size_t jobs = plan->points[point].workload.count;
    double top = draw_legend(NULL, &chart);
    double bottom = top + PLOT_HEIGHT;
    char subtitle[192];
    snprintf(subtitle, sizeof subtitle, "%zu job%s on %s; steeper is better", jobs,
             jobs == 1 ? "" : "s", plan->points[point].dataset->label);
    svg_begin(out, bottom + AXIS_HEIGHT, "Jobs done against time", subtitle);
    draw_legend(out, &chart);
    struct svg_axis axes[2] = {
        svg_axis_linear(longest_run(results, point, true), FIGURE_SECONDS, PLOT_LEFT, PLOT_RIGHT),
        svg_axis_linear((double)jobs, FIGURE_COUNT, bottom, top)};
    svg_grid_x(out, &axes[0], top, bottom);
    svg_grid_y(out, &axes[1], PLOT_LEFT, PLOT_RIGHT);
    for (size_t series = 0; series < plan->series_count; series++) {
        draw_steps(out, results->cells[point][series].typical->timings, jobs, axes,
                   series_color(plan, series));
    }
    svg_end(out);
}

static void draw_job(struct text *out, const struct point *point, size_t index,
                     const struct timing *timing, const struct svg_axis *axis, double y,
                     double pitch)
{
    const struct job *job = &point->workload.jobs[index];
    char hint[256];
    snprintf(hint, sizeof hint, "%s: waited %s, ran %s",
             job_describe(job, &point->dataset->csr).text,
             figure_format(timing->started - timing->submitted, FIGURE_SECONDS).text,
             figure_format(timing->done - timing->started, FIGURE_SECONDS).text);
    double submitted = svg_place(axis, timing->submitted);
    double started = svg_place(axis, timing->started);
    double height = pitch > 4 ? pitch - 2 : pitch;
    const char *color = palette[job->algorithm];
    svg_box(out, submitted, y, started - submitted, height, color, WAITING_OPACITY, hint);
    svg_box(out, started, y, fmax(svg_place(axis, timing->done) - started, 1.5), height, color, 1,
            hint);
}

void chart_timeline(struct text *out, const struct results *results, size_t point, size_t series)
{
    const struct point *at = &results->plan->points[point];
    const struct sample *sample = results->cells[point][series].typical;
    const struct workload *workload = &at->workload;
    double pitch = fmin(PLOT_HEIGHT / (double)workload->count, 11);
    double top = SVG_TITLE_HEIGHT + 24;
    double bottom = top + pitch * (double)workload->count + 4;
    char title[96];
    char subtitle[192];
    snprintf(title, sizeof title, "Timeline: %s", results->plan->series[series].title);
    snprintf(subtitle, sizeof subtitle,
             "%.0f jobs on %s in %s; a row for each, in order of arrival",
             sample->metrics[METRIC_JOBS], at->dataset->label,
             figure_format(sample->metrics[METRIC_MAKESPAN], FIGURE_SECONDS).text);
    svg_begin(out, bottom + AXIS_HEIGHT, title, subtitle);
    struct svg_legend legend = {SVG_MARGIN, SVG_TITLE_HEIGHT + 8};
    for (enum job_algorithm i = 0; i < JOB_ALGORITHMS; i++) {
        if (workload_count(workload, i)) {
            svg_legend_add(out, &legend, palette[i], 1, job_algorithm_title(i));
        }
    }
    svg_legend_add(out, &legend, SVG_INK, WAITING_OPACITY, "waiting");
    double most = fmax(longest_run(results, point, false), sample->metrics[METRIC_MAKESPAN]);
    struct svg_axis axis = svg_axis_linear(most, FIGURE_SECONDS, SVG_MARGIN + 10, PLOT_RIGHT);
    svg_grid_x(out, &axis, top, bottom);
    for (size_t i = 0; i < workload->count; i++) {
        if (!isnan(sample->timings[i].done)) {
            draw_job(out, at, i, &sample->timings[i], &axis, top + 3 + pitch * (double)i, pitch);
        }
    }
    svg_end(out);
}
