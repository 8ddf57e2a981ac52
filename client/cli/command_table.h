/* The table of gsctl's commands. Parsing, help, completion and dispatch all follow from it. */
#pragma once

/* Hands the table to args/commands.h. Call it before the command line is parsed. */
void command_table_register(void);
