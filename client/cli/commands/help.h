/* Prints gsctl's help from the tables of commands and options. */
#pragma once

#include <stdio.h>

#include "client/cli/args/commands.h"

/* Prints the help of one command, or the overview if `command` is NULL. */
void help_print(FILE *stream, const struct command *command);
