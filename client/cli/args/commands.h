/* Looks commands up for the parser, the help and completion. The table itself is in
 * command_table.c, which lies above the commands that it names. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "client/cli/args/options.h"

struct session;

struct command {
    const char *name;     /* two words for an action of a group: "tenant add" */
    const char *operands; /* as the help shows them */
    int least_operands;
    int most_operands;
    option_set options; /* OPTION_BITs, besides OPTIONS_COMMON */
    bool takes_params;
    bool needs_no_server; /* otherwise session->client is connected before `run` */
    const char *summary;
    const char *examples;
    const char *details; /* or NULL */
    bool (*run)(struct session *session);
};

/* Call this once, before any look-up. The table must last as long as the process. */
void commands_register(const struct command *table, size_t count);

/* NULL past the last one. */
const struct command *commands_at(size_t index);
const struct command *commands_find(const char *name);
/* NULL unless `group` has an action of that name. */
const struct command *commands_find_action(const struct command *group, const char *name);
/* Whether `command` is an action of `group`. */
bool commands_is_action(const struct command *command, const struct command *group);
/* Lets the layers below the commands single one out. */
bool commands_is_named(const struct command *command, const char *name);
