/* Formats and prints text for people. All such text passes through here, so that no id or name
 * reaches a terminal as control characters. Like the rest of gsctl, it is for one thread. */
#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

#include "client/escape.h"

struct display_text {
    char text[48];
};

enum display_colour {
    DISPLAY_PLAIN,
    DISPLAY_BOLD,
    DISPLAY_GOOD,
    DISPLAY_BAD,
};

/* Whether `stream` is a terminal that can redraw a line. */
bool display_is_terminal(FILE *stream);
/* Whether `stream` is such a terminal and NO_COLOR is not set. */
bool display_has_colour(FILE *stream);
/* The code that switches `stream` to that colour, or "" if it has none. */
const char *display_colour_code(FILE *stream, enum display_colour colour);

/* Exits at once, since gsctl has no state to save. */
_Noreturn void display_out_of_memory(void);

static inline void display_require_memory(bool ok)
{
    if (!ok) {
        display_out_of_memory();
    }
}

/* Prints one escaped line, and adds the newline. */
void display_line(FILE *stream, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Prints `line` in that way, with its bytes from `start` up to `end` in a colour. */
void display_marked(FILE *stream, const char *line, size_t start, size_t end,
                    enum display_colour colour);
/* One escaped line on stderr, after "gsctl:". */
void display_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* One escaped line on stderr, after "warning:". */
void display_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* One line of compact JSON on stdout. */
void display_json(const cJSON *value);
/* Appends a string as it is, and any other value as JSON. */
void display_value(struct text *out, const cJSON *value);

/* Use these as `display_number(n).text` within one expression. */
/* "1,234,567" for a whole number, else six significant digits. */
struct display_text display_number(double number);
/* The number under `key`, or "?". */
struct display_text display_field(const cJSON *object, const char *key);
/* "1 edge" or "1,204 edges". */
struct display_text display_count(double count, const char *one, const char *many);
/* The byte count under `key`, as "1.5 GiB". */
struct display_text display_size(const cJSON *object, const char *key);
/* "12 ms", "3.4 s", "5 min 2 s". */
struct display_text display_duration(double seconds);
/* "2031-05-04 17:02:11", in the local zone. */
struct display_text display_time(double unix_seconds);
