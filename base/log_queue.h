/* Carries the log's lines to stderr; private to log.c. Any thread. */
#pragma once

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

/* The most bytes that a pipe writes atomically. */
#define LOG_LINE_SIZE PIPE_BUF

/* Formats the line that stands in for `count` dropped ones, and returns its length. */
typedef size_t log_notice_fn(char line[LOG_LINE_SIZE], uint64_t count);

/* See log_open. Returns 0 or an errno value. */
int log_queue_open(log_notice_fn *notice);
/* `line` ends with its only newline, and has at most LOG_LINE_SIZE bytes. */
void log_queue_put(const char *line, size_t length);
/* See log_flush. */
void log_queue_flush(void);
uint64_t log_queue_dropped(void);
