/* Help, made from the tables of commands and options. */
#pragma once

#include <stdio.h>

#include "client/cli/args/commands.h"

/* For one command, or with NULL for gsctl as a whole. */
void help_print(FILE *stream, const struct command *command);
