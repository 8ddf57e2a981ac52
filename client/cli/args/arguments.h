/* A command line, sorted into a command, its operands, options and algorithm parameters. The
 * strings in `options` point into argv. arguments_free releases the cJSON members. Every failure is
 * a usage error. One thread at a time. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

#include "base/error.h"
#include "client/cli/args/options.h"

struct arguments {
    char **words;                  /* argv, less the program's name */
    const struct command *command; /* NULL if none was named */
    /* Each option's last value: NULL if it was not given, and "" for a flag. */
    const char *options[OPTION_COUNT];
    double numbers[OPTION_COUNT]; /* the values of numeric options */
    option_set overridden;        /* options whose earlier value a different one replaced */
    /* Arrays of strings. The items of `params` have keys as well, which may repeat. */
    cJSON *operands;
    cJSON *vertices;
    cJSON *additions;
    cJSON *removals;
    cJSON *removed_vertices;
    cJSON *params;
};

/* Only `algorithms`, the server's list, can tell a parameter that is a flag from one that takes a
 * value. Without it, the operands of a command that takes parameters are provisional: call again
 * once the list is at hand. */
bool arguments_parse(struct arguments *arguments, const cJSON *algorithms, struct error *error);
void arguments_free(struct arguments *arguments);
/* Prints a warning for each option that was given but will have no effect. */
void arguments_warn_unused(const struct arguments *arguments);

/* Returns NULL past the last operand. */
const char *arguments_operand(const struct arguments *arguments, int index);
/* Reads true or false, yes or no, on or off, 1 or 0, in any case. */
bool arguments_read_flag(const char *text, bool *flag);
