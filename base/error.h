/* Failures as values. A function that can fail takes a `struct error *` last, fills it, and returns
 * false or NULL. The caller owns the struct; nothing here allocates. */
#pragma once

#include <stdbool.h>

enum error_kind {
    ERROR_NONE,
    ERROR_INVALID,
    ERROR_NOT_FOUND,
    ERROR_DENIED,
    ERROR_QUOTA,
    ERROR_CONFLICT,
    ERROR_BUSY,
    ERROR_CORRUPT,
    ERROR_IO,
    ERROR_INTERNAL,
};

struct error {
    enum error_kind kind;
    char message[508];
};

/* The stable word that clients see, such as "not_found". */
const char *error_kind_name(enum error_kind kind);
/* The inverse of error_kind_name. An unknown word gives ERROR_INTERNAL. */
enum error_kind error_kind_parse(const char *name);

/* Fills `error`. If `code` is not 0, it is an errno value, and its text is appended. */
void error_record(struct error *error, enum error_kind kind, int code, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* Puts "context: " before the message. */
void error_prefix(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

static inline bool error_false(void)
{
    return false;
}

/* Each of these evaluates to false, for use in `return error_set(...)`. They are macros so that
 * static analysers can see that value. */
#define error_set(error, kind, ...) (error_record(error, kind, 0, __VA_ARGS__), error_false())
#define error_system(error, code, ...)                                                             \
    (error_record(error, ERROR_IO, code, __VA_ARGS__), error_false())
#define error_memory(error) error_set(error, ERROR_BUSY, "out of memory; try again later")
