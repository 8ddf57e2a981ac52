/* One line on stderr for each event, as text or as a JSON object. Any thread; nothing here
 * allocates. Control characters are replaced, so that a user's text cannot forge a line. */
#pragma once

#include <stdint.h>

#include "base/error.h"

enum log_level {
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_ERROR,
};

enum log_format {
    LOG_FORMAT_TEXT,
    LOG_FORMAT_JSON,
};

/* An extra member of a JSON line. The text format shows only the message, so the message should
 * give the same information. */
struct log_field {
    const char *name;
    const char *text; /* NULL for a number */
    double number;    /* NaN leaves the member out */
};

/* After this call, logging never waits for the reader of stderr. Lines that stderr does not accept
 * are queued, and the oldest are dropped when the queue is full. Call it once, before starting
 * other threads. */
bool log_open(struct error *error);
/* Gives queued lines up to a second to be written. exit does this too. Async-signal-safe. */
void log_flush(void);
uint64_t log_lines_dropped(void);

/* Lines below `level` are left out. The default is LOG_LEVEL_INFO. */
void log_set_level(enum log_level level);
/* The default is LOG_FORMAT_TEXT. */
void log_set_format(enum log_format format);
/* `fields` is NULL, or ends with one that has no name. */
void log_event(enum log_level level, const struct log_field *fields, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#define log_write(level, ...) log_event(level, (const struct log_field *)0, __VA_ARGS__)
#define log_debug(...) log_write(LOG_LEVEL_DEBUG, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
