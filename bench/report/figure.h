/* Formats numbers for people, to about three digits. */
#pragma once

enum figure_unit {
    FIGURE_PLAIN,
    FIGURE_COUNT,
    FIGURE_SECONDS,
    FIGURE_BYTES,
    FIGURE_BYTE_RATE,
    FIGURE_PERCENT, /* of a fraction */
    FIGURE_TIMES,
};

struct figure {
    char text[32];
};

/* "-" unless it is finite. Use as `figure_format(...).text` within one expression. */
struct figure figure_format(double value, enum figure_unit unit);
/* Like figure_format, but drops a fraction's trailing zeros, for the round numbers of an axis. */
struct figure figure_format_round(double value, enum figure_unit unit);
