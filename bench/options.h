/* Command-line options declared as a table, which also yields the help text. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "base/error.h"

#define OPTION_LIST_LIMIT 64

/* The words of a repeatable option. They point into argv. */
struct option_list {
    const char *words[OPTION_LIST_LIMIT];
    size_t count;
};

enum option_kind {
    OPTION_HEADING, /* no option: a line of the help text */
    OPTION_FLAG,    /* bool; takes no value */
    OPTION_SWITCH,  /* bool; on or off */
    OPTION_COUNT,   /* uint64_t in [least, most] */
    OPTION_REAL,    /* double in [least, most] */
    OPTION_WORD,    /* const char *, pointing into argv */
    OPTION_LIST,    /* struct option_list */
};

struct option_spec {
    const char *name; /* with its dashes; NULL ends the table */
    enum option_kind kind;
    size_t offset; /* of the field in the caller's settings */
    const char *value_name;
    const char *help;
    double least;
    double most;
};

/* Accepts `--name value` and `--name=value`. Words that are no options go to `plain`, and all that
 * follow `--` to `rest`; where either is NULL, such words are errors. */
bool options_parse(const struct option_spec *specs, void *settings, int argc, char **argv,
                   struct option_list *plain, struct option_list *rest, struct error *error);
/* Whether the option is among these words, before any `--`. `name` may be followed by `=VALUE`. */
bool options_include(const char *const *words, size_t count, const char *name);
/* If the option was given, warns that it "has no effect", followed by the `reason`. */
void options_warn_if_given(int argc, char **argv, const char *name, const char *reason);
void options_print_help(const struct option_spec *specs, FILE *stream);

/* Whole words only: no sign, space or trailing text. */
bool options_read_count(const char *word, uint64_t *count);
bool options_read_real(const char *word, double *real);
