#include "client/cli/term/display.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/size.h"
#include "protocol/json.h"

void display_out_of_memory(void)
{
    fputs("gsctl: out of memory\n", stderr);
    _Exit(EXIT_FAILURE);
}

bool display_is_terminal(FILE *stream)
{
    const char *terminal = getenv("TERM");
    return isatty(fileno(stream)) && !(terminal && strcmp(terminal, "dumb") == 0);
}

bool display_has_colour(FILE *stream)
{
    const char *refusal = getenv("NO_COLOR");
    return !(refusal && *refusal) && display_is_terminal(stream);
}

const char *display_colour_code(FILE *stream, enum display_colour colour)
{
    static const char *const codes[] = {[DISPLAY_PLAIN] = "\033[0m",
                                        [DISPLAY_BOLD] = "\033[1m",
                                        [DISPLAY_GOOD] = "\033[32m",
                                        [DISPLAY_BAD] = "\033[31m"};
    return display_has_colour(stream) ? codes[colour] : "";
}

void display_marked(FILE *stream, const char *line, size_t start, size_t end,
                    enum display_colour colour)
{
    struct text out = {0};
    escape_controls(&out, line, start);
    if (end > start) {
        text_append_string(&out, display_colour_code(stream, colour));
        escape_controls(&out, line + start, end - start);
        text_append_string(&out, display_colour_code(stream, DISPLAY_PLAIN));
    }
    escape_controls(&out, line + end, strlen(line + end));
    text_append_string(&out, "\n");
    display_require_memory(!out.failed);
    if (stream == stderr) {
        fflush(stdout); /* keeps the order where both go to one place */
    }
    fputs(out.data, stream);
    text_free(&out);
}

void display_line(FILE *stream, const char *format, ...)
{
    char *plain;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&plain, format, arguments);
    va_end(arguments);
    display_require_memory(length >= 0);
    display_marked(stream, plain, 0, 0, DISPLAY_PLAIN);
    free(plain);
}

__attribute__((format(printf, 3, 0))) static void
print_labelled(const char *label, enum display_colour colour, const char *format, va_list arguments)
{
    char *message;
    display_require_memory(vasprintf(&message, format, arguments) >= 0);
    struct text line = {0};
    text_printf(&line, "%s %s", label, message);
    display_require_memory(!line.failed);
    display_marked(stderr, line.data, 0, strlen(label), colour);
    text_free(&line);
    free(message);
}

void display_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_labelled("gsctl:", DISPLAY_BAD, format, arguments);
    va_end(arguments);
}

void display_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_labelled("warning:", DISPLAY_BOLD, format, arguments);
    va_end(arguments);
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
