#include "bench/report/svg.h"

#include <math.h>
#include <string.h>

#include "base/util.h"
#include "protocol/json.h"

#define RULE "#e3e7eb"
#define WANTED_STEPS 6
#define LETTER_WIDTH 7.0
#define LEGEND_LINE 20.0

/* The least of 1, 2, 5, 10, 20... that is at least `value`; for bytes, the least power of two. */
static double round_up(double value, enum figure_unit unit)
{
    if (unit == FIGURE_BYTES) {
        return fmax(exp2(ceil(log2(value))), 1);
    }
    double power = pow(10, floor(log10(value)));
    double lead = value / power * (1 - 1e-9);
    double round = power * (lead <= 1 ? 1 : lead <= 2 ? 2 : lead <= 5 ? 5 : 10);
    return unit == FIGURE_COUNT ? fmax(round, 1) : round;
}

struct svg_axis svg_axis_linear(double most, enum figure_unit unit, double start, double end)
{
    struct svg_axis axis = {.unit = unit, .start = start, .end = end, .tick_count = 1};
    most = most > 0 ? most : 1;
    double step = round_up(most / WANTED_STEPS, unit);
    for (; axis.ticks[axis.tick_count - 1] < most; axis.tick_count++) {
        axis.ticks[axis.tick_count] = step * (double)axis.tick_count;
    }
    return axis;
}

struct svg_axis svg_axis_logarithmic(double least, double most, enum figure_unit unit, double start,
                                     double end)
{
    struct svg_axis axis = {.logarithmic = true, .unit = unit, .start = start, .end = end};
    double base = unit == FIGURE_BYTES ? 4 : 10;
    axis.ticks[axis.tick_count++] = pow(base, floor(log(least) / log(base)));
    do {
        axis.ticks[axis.tick_count] = axis.ticks[axis.tick_count - 1] * base;
    } while (axis.ticks[axis.tick_count++] < most && axis.tick_count < SVG_MAX_TICKS);
    return axis;
}

double svg_place(const struct svg_axis *axis, double value)
{
    double first = axis->ticks[0];
    double last = axis->ticks[axis->tick_count - 1];
    double share = axis->logarithmic ? log(value / first) / log(last / first) : value / last;
    return axis->start + CLAMP(share, 0, 1) * (axis->end - axis->start);
}

void svg_grid_x(struct text *out, const struct svg_axis *axis, double from, double to)
{
    for (size_t i = 0; i < axis->tick_count; i++) {
        double x = svg_place(axis, axis->ticks[i]);
        svg_line(out, x, from, x, to, RULE);
        svg_text(out, x, to + 14, "middle", SVG_FAINT,
                 figure_format_round(axis->ticks[i], axis->unit).text);
    }
}

void svg_grid_y(struct text *out, const struct svg_axis *axis, double from, double to)
{
    for (size_t i = 0; i < axis->tick_count; i++) {
        double y = svg_place(axis, axis->ticks[i]);
        svg_line(out, from, y, to, y, RULE);
        svg_text(out, from - 8, y, "end", SVG_FAINT,
                 figure_format_round(axis->ticks[i], axis->unit).text);
    }
}

void svg_escape(struct text *out, const char *text, size_t length)
{
    for (const char *end = text + length; text < end;) {
        size_t size = json_utf8_length(text, (size_t)(end - text));
        if (size == 0 || (unsigned char)*text < ' ') {
            text_append_string(out, "?");
        } else if (strchr("<>&\"", *text)) {
            text_printf(out, "&#%d;", *text);
        } else {
            text_append(out, text, size);
        }
        text += MAX(size, 1);
    }
}

static void put_element(struct text *out, const char *opening, const char *text, const char *name)
{
    text_append_string(out, opening);
    svg_escape(out, text, strlen(text));
    text_printf(out, "</%s>", name);
}

void svg_begin(struct text *out, double height, const char *title, const char *subtitle)
{
    text_printf(out,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"%.0f\" "
                "height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" font-size=\"12\" "
                "font-family=\"system-ui, Helvetica, Arial, sans-serif\">\n"
                "<rect width=\"100%%\" height=\"100%%\" rx=\"8\" fill=\"#fff\"/>\n",
                SVG_WIDTH, height, SVG_WIDTH, height);
    text_printf(out, "<text x=\"%.0f\" y=\"29\"", SVG_MARGIN);
    put_element(out, " font-size=\"16\" font-weight=\"600\" fill=\"" SVG_INK "\">", title, "text");
    svg_text(out, SVG_MARGIN, 45, "start", SVG_FAINT, subtitle);
}

void svg_end(struct text *out)
{
    text_append_string(out, "</svg>\n");
}

void svg_text(struct text *out, double x, double y, const char *anchor, const char *color,
              const char *text)
{
    text_printf(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\"", x, y + 4, anchor,
                color);
    put_element(out, ">", text, "text");
    text_append_string(out, "\n");
}

void svg_box(struct text *out, double x, double y, double width, double height, const char *color,
             double opacity, const char *hint)
{
    text_printf(out,
                "<rect x=\"%.1f\" y=\"%.2f\" width=\"%.1f\" height=\"%.2f\" fill=\"%s\" "
                "opacity=\"%g\">",
                x, y, width, height, color, opacity);
    if (hint) {
        put_element(out, "<title>", hint, "title");
    }
    text_append_string(out, "</rect>\n");
}

void svg_line(struct text *out, double x1, double y1, double x2, double y2, const char *color)
{
    text_printf(out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>\n", x1, y1, x2, y2, color);
}

double svg_text_width(const char *text)
{
    return LETTER_WIDTH * (double)strlen(text);
}

void svg_legend_add(struct text *out, struct svg_legend *legend, const char *color, double opacity,
                    const char *name)
{
    double width = 16 + svg_text_width(name);
    if (legend->x + width > SVG_WIDTH - SVG_MARGIN) {
        *legend = (struct svg_legend){SVG_MARGIN, legend->y + LEGEND_LINE};
    }
    if (out) {
        svg_box(out, legend->x, legend->y - 5, 10, 10, color, opacity, NULL);
        svg_text(out, legend->x + 16, legend->y, "start", SVG_INK, name);
    }
    legend->x += width + 14;
}
