/* The parts that charts are drawn from. Styles are attributes, so that a chart looks the same in a
 * page and as a file. */
#pragma once

#include "base/text.h"
#include "bench/report/figure.h"

#define SVG_WIDTH 760.0
#define SVG_MARGIN 20.0
#define SVG_TITLE_HEIGHT 62.0
#define SVG_INK "#1f2933"
#define SVG_FAINT "#66727f"
#define SVG_MAX_TICKS 16

/* Maps values to the coordinates from `start` to `end`. */
struct svg_axis {
    double ticks[SVG_MAX_TICKS]; /* the first and last are its ends */
    size_t tick_count;
    bool logarithmic;
    enum figure_unit unit;
    double start;
    double end;
};

/* From zero to a round number at or past `most`. */
struct svg_axis svg_axis_linear(double most, enum figure_unit unit, double start, double end);
/* Both values are positive. */
struct svg_axis svg_axis_logarithmic(double least, double most, enum figure_unit unit, double start,
                                     double end);
double svg_place(const struct svg_axis *axis, double value);
/* Labels the ticks, and draws a grid line for each from `from` to `to` along the other axis. */
void svg_grid_x(struct text *out, const struct svg_axis *axis, double from, double to);
void svg_grid_y(struct text *out, const struct svg_axis *axis, double from, double to);

/* Appends text that is safe in XML and HTML. */
void svg_escape(struct text *out, const char *text, size_t length);
void svg_begin(struct text *out, double height, const char *title, const char *subtitle);
void svg_end(struct text *out);
/* `anchor` is "start", "middle" or "end"; `y` is the middle of the line. */
void svg_text(struct text *out, double x, double y, const char *anchor, const char *color,
              const char *text);
/* `hint` shows under the pointer, unless it is NULL. */
void svg_box(struct text *out, double x, double y, double width, double height, const char *color,
             double opacity, const char *hint);
void svg_line(struct text *out, double x1, double y1, double x2, double y2, const char *color);

/* Entries flow from left to right. Start from {SVG_MARGIN, y}. A NULL `out` only advances the
 * position. */
struct svg_legend {
    double x;
    double y;
};

void svg_legend_add(struct text *out, struct svg_legend *legend, const char *color, double opacity,
                    const char *name);
/* This is an estimate, since the reader's browser chooses the font. */
double svg_text_width(const char *text);
