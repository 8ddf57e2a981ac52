/* Text for people. All of it passes through here, so that nobody's ids or names reach a terminal as
 * control characters. Like the rest of gsctl, for one thread. */
#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

#include "client/escape.h"

struct display_text {
    char text[48];
};

/* Ends the program, which has nothing to save, if `ok` says that an allocation failed. */
void display_require_memory(bool ok);

/* One escaped line. The newline is added. */
void display_line(FILE *stream, const char *format, ...) __attribute__((format(printf, 2, 3)));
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
