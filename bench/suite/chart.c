/* Two panels of bars with a band for each graph: the mix on the left, the lone jobs on the right.
 */
#include <math.h>

#include "bench/report/svg.h"
#include "bench/suite/figures.h"
#include "bench/suite/report.h"

#define HEADING_Y (SVG_TITLE_HEIGHT + 14)
#define PLOT_TOP (HEADING_Y + 26)
#define BAND_HEIGHT 84.0
#define LONE_PITCH 14.0
#define LONE_BAR 11.0
#define MIX_BAR 26.0
#define MIX_LEFT 156.0
#define MIX_RIGHT 376.0
#define LONE_LEFT 440.0
#define LONE_RIGHT (SVG_WIDTH - 56)
#define FOOT_HEIGHT 64.0
#define MIX_COLOR "#0072b2"
#define BAND_COLOR "#f3f5f7"

/* Okabe and Ito's colours, which stay apart for the colour-blind. */
static const char *const lone_colors[ROWS_LONE] = {"#e69f00", "#009e73", "#cc79a7", "#56b4e9",
                                                   "#d55e00"};

struct chart {
    const struct suite *suite;
    size_t graphs[ROWS_MAIN_GRAPHS];
    size_t graph_count;
    double bottom;
};

static size_t find_graphs(const struct suite *suite, size_t graphs[ROWS_MAIN_GRAPHS])
{
    size_t count = 0;
    for (size_t graph = 0; graph < ROWS_MAIN_GRAPHS; graph++) {
        bool any = false;
        for (size_t row = 0; row <= ROWS_MIX; row++) {
            any |= suite->points[graph][row] != NULL;
        }
        graphs[count] = graph;
        count += any;
    }
    return count;
}

bool suite_can_chart(const struct suite *suite)
{
    size_t graphs[ROWS_MAIN_GRAPHS];
    return suite->plan.peer_count > 0 && find_graphs(suite, graphs) > 0;
}

static double speed_at(const struct chart *chart, size_t band, size_t row)
{
    return figures_speed(chart->suite, chart->suite->points[chart->graphs[band]][row],
                         FIGURES_GAPBS);
}

static double band_middle(size_t band)
{
    return PLOT_TOP + BAND_HEIGHT * ((double)band + 0.5);
}

static void draw_bands(struct text *out, const struct chart *chart)
{
    for (size_t band = 0; band < chart->graph_count; band++) {
        size_t graph = chart->graphs[band];
        double y = band_middle(band);
        if (band % 2 == 0) {
            svg_box(out, SVG_MARGIN / 2, y - BAND_HEIGHT / 2, SVG_WIDTH - SVG_MARGIN, BAND_HEIGHT,
                    BAND_COLOR, 1, NULL);
        }
        svg_text(out, SVG_MARGIN, y - 8, "start", SVG_INK, rows_graphs[graph].title);
        svg_text(out, SVG_MARGIN, y + 8, "start", SVG_FAINT, chart->suite->datasets[graph]->label);
    }
}

/* A figure stands clear of the line at 1x, even if its bar falls short of it. */
static void draw_bar(struct text *out, const struct svg_axis *axis, double speed, size_t row,
                     double y)
{
    if (!isfinite(speed)) {
        return;
    }
    double height = row == ROWS_MIX ? MIX_BAR : LONE_BAR;
    svg_box(out, axis->start, y - height / 2, svg_place(axis, speed) - axis->start, height,
            row == ROWS_MIX ? MIX_COLOR : lone_colors[row], 1, rows_rows[row].title);
    svg_text(out, svg_place(axis, fmax(speed, 1)) + 5, y, "start", SVG_INK,
             figure_format(speed, FIGURE_TIMES).text);
}

/* Draws the rows from `first` to `last`. */
static void draw_panel(struct text *out, const struct chart *chart, size_t first, size_t last,
                       double left, double right)
{
    double most = 1;
    for (size_t band = 0; band < chart->graph_count; band++) {
        for (size_t row = first; row <= last; row++) {
            most = fmax(most, speed_at(chart, band, row));
        }
    }
    struct svg_axis axis = svg_axis_linear(most, FIGURE_TIMES, left, right);
    svg_grid_x(out, &axis, PLOT_TOP, chart->bottom);
    for (size_t band = 0; band < chart->graph_count; band++) {
        for (size_t row = first; row <= last; row++) {
            double offset = LONE_PITCH * ((double)row - (double)(first + last) / 2);
            draw_bar(out, &axis, speed_at(chart, band, row), row, band_middle(band) + offset);
        }
    }
    double even = svg_place(&axis, 1);
    svg_line(out, even, PLOT_TOP - 2, even, chart->bottom, SVG_INK);
    svg_text(out, even, PLOT_TOP - 10, "middle", SVG_FAINT, "gapbs");
}

void suite_write_chart(struct text *out, const struct suite *suite)
{
    struct chart chart = {.suite = suite};
    chart.graph_count = find_graphs(suite, chart.graphs);
    chart.bottom = PLOT_TOP + BAND_HEIGHT * (double)chart.graph_count;
    char subtitle[128];
    snprintf(
        subtitle, sizeof subtitle,
        "Time at GraphShare's client against gapbs's kernel time, on %.0f threads; more is better",
        figures_cell(suite, suite->plan.points, FIGURES_OURS)->server.threads);
    svg_begin(out, chart.bottom + FOOT_HEIGHT, "Speed against the GAP benchmark suite", subtitle);
    draw_bands(out, &chart);
    svg_text(out, MIX_LEFT, HEADING_Y - 4, "start", SVG_INK, "16 jobs together");
    draw_panel(out, &chart, ROWS_MIX, ROWS_MIX, MIX_LEFT, MIX_RIGHT);
    svg_text(out, LONE_LEFT, HEADING_Y - 4, "start", SVG_INK, "One job alone");
    draw_panel(out, &chart, 0, ROWS_LONE - 1, LONE_LEFT, LONE_RIGHT);
    struct svg_legend legend = {SVG_MARGIN, chart.bottom + FOOT_HEIGHT - 22};
    svg_legend_add(out, &legend, MIX_COLOR, 1, "16 jobs");
    for (size_t row = 0; row < ROWS_LONE; row++) {
        svg_legend_add(out, &legend, lone_colors[row], 1, rows_rows[row].title);
    }
    svg_end(out);
}
