#include "client/cli/commands/help.h"

#include <ctype.h>
#include <string.h>

#include "client/cli/args/usage_errors.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/term/text_table.h"

static void print_options(FILE *stream, option_set options)
{
    struct option_table table = options_table(options);
    fputs("\nOptions, before or after the command:\n", stream);
    option_print_help(&table, 0, stream);
}

/* Lists the actions of a group, or the top-level commands if `group` is NULL. */
static void print_commands(FILE *stream, const struct command *group)
{
    struct text_table table = {.layout = "ll", .indent = 2};
    const struct command *command;
    for (size_t i = 0; (command = commands_at(i)); i++) {
        if (group ? commands_is_action(command, group) : !strchr(command->name, ' ')) {
            text_table_add(&table, "%s %s", command->name, command->operands);
            text_table_add(&table, "%s", command->summary);
        }
    }
    text_table_print(&table, stream);
}

static void print_overview(FILE *stream)
{
    fputs("Examples:\n"
          "  gsctl run edges.txt pagerank wcc        # needs no server\n"
          "  gsctl import web edges.txt              # the rest talk to graphshared\n"
          "  gsctl submit web bfs --source 1 --wait\n"
          "  gsctl result \"$(gsctl submit web pagerank)\" --top 10\n"
          "\n"
          "Usage: gsctl [OPTION]... COMMAND\n",
          stream);
    print_commands(stream, NULL);
    print_options(stream, OPTIONS_COMMON);
    fputs("\nExit status: 0 done, 1 refused or the job failed, 2 wrong usage, 3 no server.\n",
          stream);
}

void help_print(FILE *stream, const struct command *command)
{
    if (!command) {
        print_overview(stream);
        return;
    }
    fprintf(stream, "Examples:\n%s\nUsage: gsctl %s%s%s%s [OPTION]...\n%c%s.\n%s",
            command->examples, command->name, *command->operands ? " " : "", command->operands,
            command->takes_params ? " [--PARAM VALUE]..." : "",
            toupper((unsigned char)command->summary[0]), command->summary + 1,
            command->details ? command->details : "");
    print_commands(stream, command);
    print_options(stream, command->options | OPTION_BIT(OPTION_JSON));
}

bool command_help(struct session *session)
{
    const char *name = session_operand(session, 0);
    const struct command *command = name ? commands_find(name) : NULL;
    if (name && !command) {
        session->arguments.command = NULL;
        session->status = STATUS_USAGE;
        return usage_errors_unknown_command(NULL, name, &session->error);
    }
    const char *action = command ? session_operand(session, 1) : NULL;
    if (action && !(command = commands_find_action(command, action))) {
        session->status = STATUS_USAGE;
        return usage_errors_unknown_command(commands_find(name), action, &session->error);
    }
    help_print(stdout, command);
    return true;
}
