/* Reads a gsbench command's words with the parser of base/option.h, and warns of options that have
 * no effect. Strings point into argv. Any thread. */
#pragma once

#include "base/option.h"

#define OPTION_LIST_LIMIT 64

/* The operands, or the values of a repeatable option. */
struct option_list {
    const char *words[OPTION_LIST_LIMIT];
    size_t count;
};

/* The `append` function for a struct option_list. Fails if the list is NULL or full. */
bool options_append(void *variable, const char *word, struct error *error);
/* Stores each option at its offset in `settings`. `argv` ends with NULL. Operands go to `operands`,
 * and all words after `--` to `server_flags`; where either is NULL, such words are errors. */
bool options_parse(const struct option_table *table, void *settings, char **argv,
                   struct option_list *operands, struct option_list *server_flags,
                   struct error *error);
/* Whether the option is among these words, before any `--`. `name` may be followed by `=VALUE`. */
bool options_include(const char *const *words, size_t count, const char *name);
/* If the option was given, warns that it "has no effect", followed by the `reason`. */
void options_warn_if_given(int argc, char **argv, const char *name, const char *reason);
void options_print_help(const struct option_table *table);
