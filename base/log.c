#include "base/log.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/log_queue.h"
#include "base/utf8.h"

#define MESSAGE_SIZE 1024

/* The members of a JSON line. */
struct line {
    char data[LOG_LINE_SIZE - sizeof "{}\n"];
    size_t length;
};

static _Atomic int threshold = LOG_LEVEL_INFO;
static _Atomic int line_format = LOG_FORMAT_TEXT;

void log_set_level(enum log_level level)
{
    atomic_store(&threshold, (int)level);
}

void log_set_format(enum log_format format)
{
    atomic_store(&line_format, (int)format);
}

static bool is_control(char c)
{
    return (unsigned char)c < ' ' || c == 0x7f;
}

static bool put(struct line *line, const char *bytes, size_t size)
{
    if (size > sizeof line->data - line->length) {
        return false;
    }
    memcpy(line->data + line->length, bytes, size);
    line->length += size;
    return true;
}

static bool put_string(struct line *line, const char *text)
{
    bool fits = put(line, "\"", 1);
    for (const char *end = text + strlen(text); fits && text < end;) {
        size_t length = is_control(*text) ? 0 : utf8_length(text, (size_t)(end - text));
        bool special = *text == '"' || *text == '\\';
        fits = (!special || put(line, "\\", 1)) &&
               (length ? put(line, text, length) : put(line, "?", 1));
        text += length ? length : 1;
    }
    return fits && put(line, "\"", 1);
}

static bool put_number(struct line *line, double number)
{
    char digits[32];
    int length = snprintf(digits, sizeof digits, "%.15g", number);
    return isfinite(number) && put(line, digits, (size_t)length);
}

/* A member that does not fit is left out whole. The message always fits. */
static void put_members(struct line *line, const struct log_field *fields)
{
    for (const struct log_field *field = fields; field && field->name; field++) {
        size_t start = line->length;
        bool whole =
            (start == 0 || put(line, ",", 1)) && put_string(line, field->name) &&
            put(line, ":", 1) &&
            (field->text ? put_string(line, field->text) : put_number(line, field->number));
        if (!whole) {
            line->length = start;
        }
    }
}

/* Returns the line's length. */
static size_t format_line(char out[LOG_LINE_SIZE], enum log_level level,
                          const struct log_field *fields, const char *message)
{
    static const char *const names[] = {"debug", "info", "warning", "error"};
    struct timespec now;
    struct tm utc;
    char stamp[48];
    clock_gettime(CLOCK_REALTIME, &now);
    size_t used = strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &utc));
    snprintf(stamp + used, sizeof stamp - used, ".%03ldZ", now.tv_nsec / 1000000);
    if (atomic_load(&line_format) == LOG_FORMAT_TEXT) {
        return (size_t)snprintf(out, LOG_LINE_SIZE, "%s %s: %s\n", stamp, names[level], message);
    }
    const struct log_field common[] = {{"time", .text = stamp},
                                       {"level", .text = names[level]},
                                       {"message", .text = message},
                                       {0}};
    struct line line = {0};
    put_members(&line, common);
    put_members(&line, fields);
    return (size_t)snprintf(out, LOG_LINE_SIZE, "{%.*s}\n", (int)line.length, line.data);
}

void log_event(enum log_level level, const struct log_field *fields, const char *format, ...)
{
    if ((int)level < atomic_load(&threshold)) {
        return;
    }

    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *c = message; *c; c++) {
        if (is_control(*c)) {
            *c = '?';
        }
    }
    char line[LOG_LINE_SIZE];
    log_queue_put(line, format_line(line, level, fields, message));
}

/* The notice ignores the log level, because the dropped lines had already passed it. */
static size_t format_notice(char line[LOG_LINE_SIZE], uint64_t count)
{
    char message[MESSAGE_SIZE];
    snprintf(message, sizeof message,
             "dropped %" PRIu64 " line%s of the log here, because stderr was not accepting output",
             count, count == 1 ? "" : "s");
    const struct log_field fields[] = {
        {"event", .text = "log_lines_dropped"}, {"lines", .number = (double)count}, {0}};
    return format_line(line, LOG_LEVEL_WARNING, fields, message);
}

bool log_open(struct error *error)
{
    int code = log_queue_open(format_notice);
    if (code != 0) {
        return error_system(error, code, "cannot start the log's thread");
    }
    return atexit(log_flush) == 0 || error_memory(error);
}

void log_flush(void)
{
    log_queue_flush();
}

uint64_t log_lines_dropped(void)
{
    return log_queue_dropped();
}
