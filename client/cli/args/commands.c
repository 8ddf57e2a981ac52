#include "client/cli/args/commands.h"

#include <string.h>

static const struct command *commands;
static size_t command_count;

void commands_register(const struct command *table, size_t count)
{
    commands = table;
    command_count = count;
}

const struct command *commands_at(size_t index)
{
    return index < command_count ? &commands[index] : NULL;
}

const struct command *commands_find(const char *name)
{
    for (size_t i = 0; i < command_count; i++) {
        if (strcmp(name, commands[i].name) == 0 && !strchr(name, ' ')) {
            return &commands[i];
        }
    }
    return NULL;
}

bool commands_is_action(const struct command *command, const struct command *group)
{
    size_t length = strlen(group->name);
    return strncmp(command->name, group->name, length) == 0 && command->name[length] == ' ';
}

const struct command *commands_find_action(const struct command *group, const char *name)
{
    for (size_t i = 0; i < command_count; i++) {
        if (commands_is_action(&commands[i], group) &&
            strcmp(name, commands[i].name + strlen(group->name) + 1) == 0) {
            return &commands[i];
        }
    }
    return NULL;
}

bool commands_is_named(const struct command *command, const char *name)
{
    return strcmp(command->name, name) == 0;
}
