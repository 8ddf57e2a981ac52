#include "client/cli/display.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/size.h"
#include "protocol/json.h"

void display_require_memory(bool ok)
{
    if (!ok) {
        fputs("gsctl: out of memory\n", stderr);
        _Exit(EXIT_FAILURE);
    }
}

void display_line(FILE *stream, const char *format, ...)
{
    char *plain;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&plain, format, arguments);
    va_end(arguments);
    display_require_memory(length >= 0);

    struct text line = {0};
    escape_controls(&line, plain, (size_t)length);
    text_append_string(&line, "\n");
    display_require_memory(!line.failed);
    if (stream == stderr) {
        fflush(stdout); /* keeps the order where both go to one place */
    }
    fputs(line.data, stream);
    text_free(&line);
    free(plain);
}

void display_json(const cJSON *value)
{
    struct text line = {0};
    json_put_value(&line, NULL, value);
    display_require_memory(!line.failed);
    display_line(stdout, "%s", line.data);
    text_free(&line);
}

void display_value(struct text *out, const cJSON *value)
{
    if (cJSON_IsString(value)) {
        text_append_string(out, value->valuestring);
    } else {
        struct text json = {0};
        json_put_value(&json, NULL, value);
        display_require_memory(!json.failed);
        text_append(out, json.data, json.length);
        text_free(&json);
    }
    display_require_memory(!out->failed);
}

__attribute__((format(printf, 1, 2))) static struct display_text make(const char *format, ...)
{
    struct display_text made;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

struct display_text display_number(double number)
{
    if (isnan(number)) {
        return make("?");
    }
    if (number != floor(number) || fabs(number) > 0x1p53) {
        return make("%.6g", number);
    }
    struct display_text digits = make("%.0f", fabs(number));
    struct display_text grouped = make("%s", number < 0 ? "-" : "");
    size_t used = strlen(grouped.text);
    size_t left = strlen(digits.text);
    for (const char *digit = digits.text; *digit; digit++) {
        grouped.text[used++] = *digit;
        if (--left > 0 && left % 3 == 0) {
            grouped.text[used++] = ',';
        }
    }
    grouped.text[used] = '\0';
    return grouped;
}

struct display_text display_field(const cJSON *object, const char *key)
{
    return display_number(json_get_number(object, key, NAN));
}

struct display_text display_count(double count, const char *one, const char *many)
{
    return make("%s %s", display_number(count).text, count == 1 ? one : many);
}

struct display_text display_size(const cJSON *object, const char *key)
{
    double bytes = json_get_number(object, key, -1);
    return make("%s", bytes >= 0 && bytes < 0x1p63 ? size_format((uint64_t)bytes).text : "?");
}

struct display_text display_duration(double seconds)
{
    if (seconds < 0.9995) {
        return make(seconds < 0.00995 ? "%.1f ms" : "%.0f ms", fmax(seconds, 0) * 1000);
    }
    if (seconds < 60) {
        return make("%.1f s", seconds);
    }
    double minutes = floor(seconds / 60);
    if (minutes < 60) {
        return make("%.0f min %.0f s", minutes, floor(fmod(seconds, 60)));
    }
    return make("%.0f h %.0f min", floor(minutes / 60), fmod(minutes, 60));
}

struct display_text display_time(double unix_seconds)
{
    struct display_text made = make("?");
    struct tm parts;
    if (fabs(unix_seconds) < 1e11 && localtime_r(&(time_t){(time_t)unix_seconds}, &parts)) {
        strftime(made.text, sizeof made.text, "%F %T", &parts);
    }
    return made;
}
