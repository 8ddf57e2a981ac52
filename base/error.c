#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const char *const kind_names[] = {
    [ERROR_NONE] = "none",         [ERROR_INVALID] = "invalid", [ERROR_NOT_FOUND] = "not_found",
    [ERROR_DENIED] = "denied",     [ERROR_QUOTA] = "quota",     [ERROR_CONFLICT] = "conflict",
    [ERROR_BUSY] = "busy",         [ERROR_CORRUPT] = "corrupt", [ERROR_IO] = "io",
    [ERROR_INTERNAL] = "internal",
};

const char *error_kind_name(enum error_kind kind)
{
    return kind_names[kind];
}

enum error_kind error_kind_parse(const char *name)
{
    for (int kind = ERROR_INVALID; kind < ERROR_INTERNAL; kind++) {
        if (strcmp(name, kind_names[kind]) == 0) {
            return (enum error_kind)kind;
        }
    }
    return ERROR_INTERNAL;
}

static void append(struct error *error, const char *text)
{
    size_t used = strlen(error->message);
    snprintf(error->message + used, sizeof error->message - used, ": %s", text);
}

void error_record(struct error *error, enum error_kind kind, int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->kind = kind;
    if (code != 0) {
        char scratch[128];
        append(error, strerror_r(code, scratch, sizeof scratch));
    }
}

void error_prefix(struct error *error, const char *format, ...)
{
    struct error inner = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    append(error, inner.message);
}
