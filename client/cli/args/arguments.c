#include "client/cli/args/arguments.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/util.h"
#include "client/cli/args/commands.h"
#include "client/cli/args/params.h"
#include "client/cli/args/usage_errors.h"
#include "client/cli/term/display.h"

bool arguments_read_flag(const char *text, bool *flag)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *flag = i % 2;
            return true;
        }
    }
    return false;
}

/* The word that names the command, which options may precede; NULL if there is none. */
static char **find_command(char **words)
{
    for (char **word = words; *word; word++) {
        if (!option_has_dash(*word)) {
            return word;
        }
        enum option option = options_find(*word, OPTIONS_ALL);
        const char *next = strchr(*word, '=') ? NULL : word[1];
        if (next && (option == OPTION_COUNT ? !option_has_dash(next) && !commands_find(next)
                                            : option_specs[option].value != NULL)) {
            word++;
        }
    }
    return NULL;
}

struct param_name {
    char text[128];
};

/* Turns "max-depth=3" into "max_depth". */
static struct param_name read_param_name(const char *word)
{
    struct param_name name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)strcspn(word, "="), word);
    for (char *dash = name.text; (dash = strchr(dash, '-'));) {
        *dash = '_';
    }
    return name;
}

static bool add_named_param(struct arguments *arguments, const char *pair, struct error *error)
{
    const char *equals = strchr(pair, '=');
    if (!equals) {
        return error_set(error, ERROR_INVALID, "--param takes NAME=VALUE, not '%s'", pair);
    }
    cJSON_AddStringToObject(arguments->params, read_param_name(pair).text, equals + 1);
    return true;
}

/* Checks the option's value, and keeps it in `number` if it is a number. */
static bool check_value(const struct option_word *word, double *number, struct error *error)
{
    union {
        bool flag;
        const char *text;
        uint64_t size;
        double number;
    } value;
    if (!option_store(word, &value, error)) {
        return false;
    }
    if (word->spec->type != OPTION_IS_TEXT) {
        *number = word->spec->type == OPTION_IS_SIZE ? (double)value.size : value.number;
    }
    return true;
}

static bool take_option(struct arguments *arguments, const struct option_word *word,
                        struct error *error)
{
    enum option option = (enum option)(word->spec - option_specs);
    if (!check_value(word, &arguments->numbers[option], error)) {
        return false;
    }
    const char *value = word->value ? word->value : "";
    if (option == OPTION_PARAM) {
        return add_named_param(arguments, value, error);
    }
    cJSON *repeats = option == OPTION_VERTEX            ? arguments->vertices
                     : option == OPTION_ADD             ? arguments->additions
                     : option == OPTION_REMOVE          ? arguments->removals
                     : option == OPTION_REMOVE_VERTICES ? arguments->removed_vertices
                                                        : NULL;
    if (repeats) {
        cJSON_AddItemToArray(repeats, cJSON_CreateString(value));
    } else if (arguments->options[option] && strcmp(arguments->options[option], value) != 0) {
        arguments->overridden |= OPTION_BIT(option);
    }
    arguments->options[option] = value;
    return true;
}

/* Takes an unknown option as an algorithm's parameter, and the next word too if that can be its
 * value. A parameter without a value is stored as null, and judged when the job is planned. */
static void take_param(struct arguments *arguments, const cJSON *algorithms,
                       struct option_parser *parser, const struct option_word *word,
                       const char *command_word)
{
    struct param_name name = read_param_name(word->text + 2);
    const char *value = word->value;
    const char *next = *parser->words;
    bool flag;
    if (!value && next && next != command_word && strncmp(next, "--", 2) != 0 &&
        !option_find(&parser->table, next) &&
        (!params_is_flag(algorithms, name.text) || arguments_read_flag(next, &flag))) {
        value = *parser->words++;
    }
    cJSON_AddItemToObject(arguments->params, name.text,
                          value ? cJSON_CreateString(value) : cJSON_CreateNull());
}

static bool take_words(struct arguments *arguments, const char *command_word,
                       const cJSON *algorithms, struct error *error)
{
    const struct command *command = arguments->command;
    option_set allowed = OPTIONS_COMMON | (command ? command->options : 0);
    struct option_parser parser = {options_table(allowed), .words = arguments->words};
    for (struct option_word word; option_next(&parser, &word);) {
        if (word.kind == WORD_IS_OPERAND && word.text != command_word) {
            cJSON_AddItemToArray(arguments->operands, cJSON_CreateString(word.text));
        } else if (word.kind == WORD_IS_OPTION && !take_option(arguments, &word, error)) {
            return false;
        } else if (word.kind == WORD_IS_UNKNOWN) {
            if (!command || !command->takes_params || word.text[1] != '-') {
                return usage_errors_unknown_option(command, word.text, error);
            }
            take_param(arguments, algorithms, &parser, &word, command_word);
        }
    }
    return true;
}

static bool check_exclusive(const struct arguments *arguments, struct error *error)
{
    static const enum option exclusive[][2] = {
        {OPTION_DIRECTED, OPTION_UNDIRECTED},
        {OPTION_SOCKET, OPTION_HOST},
        {OPTION_TOP, OPTION_VERTEX},
        {OPTION_JSON, OPTION_ROW_FORMAT},
        {OPTION_JSON, OPTION_SAMPLE},
        {OPTION_HEADER, OPTION_NO_HEADER},
        {OPTION_SOURCES_FROM, OPTION_JOBS_FROM},
    };
    for (size_t i = 0; i < COUNT_OF(exclusive); i++) {
        if (arguments->options[exclusive[i][0]] && arguments->options[exclusive[i][1]]) {
            return error_set(error, ERROR_INVALID, "give %s or %s, not both",
                             option_specs[exclusive[i][0]].name,
                             option_specs[exclusive[i][1]].name);
        }
    }
    return true;
}

static bool check_operands(const struct arguments *arguments, bool provisional, struct error *error)
{
    const struct command *command = arguments->command;
    int count = cJSON_GetArraySize(arguments->operands);
    /* Any parameter may turn out to be a flag, which would make the word after it an operand. */
    int uncertain = provisional ? cJSON_GetArraySize(arguments->params) : 0;
    if (count + uncertain < command->least_operands && !arguments->options[OPTION_JOBS_FROM]) {
        const char *example = command->examples + strspn(command->examples, " ");
        return error_set(error, ERROR_INVALID, "%s needs %s, as in: %.*s", command->name,
                         command->operands, (int)strcspn(example, "\n"), example);
    }
    return count <= command->most_operands ||
           error_set(error, ERROR_INVALID, "%s does not expect '%s'; it takes %s%s", command->name,
                     arguments_operand(arguments, command->most_operands),
                     *command->operands ? command->operands : "only options",
                     command->takes_params ? ", and parameters as in --source 1" : "");
}

/* The first operand of a group, such as tenant, chooses among its commands. */
static const struct command *find_action(const struct command *group, char **words)
{
    char **word = find_command(words);
    return word ? commands_find_action(group, *word) : NULL;
}

bool arguments_parse(struct arguments *arguments, const cJSON *algorithms, struct error *error)
{
    arguments_free(arguments);
    *arguments = (struct arguments){
        .words = arguments->words,
        .operands = cJSON_CreateArray(),
        .vertices = cJSON_CreateArray(),
        .additions = cJSON_CreateArray(),
        .removals = cJSON_CreateArray(),
        .removed_vertices = cJSON_CreateArray(),
        .params = cJSON_CreateObject(),
    };
    char **command_word = find_command(arguments->words);
    if (command_word && !(arguments->command = commands_find(*command_word))) {
        return usage_errors_unknown_command(NULL, *command_word, error);
    }
    const struct command *action =
        command_word ? find_action(arguments->command, command_word + 1) : NULL;
    if (action) {
        arguments->command = action;
    }
    if (!take_words(arguments, command_word ? *command_word : NULL, algorithms, error)) {
        return false;
    }
    if (action) {
        cJSON_DeleteItemFromArray(arguments->operands, 0);
    }
    return !arguments->command || arguments->options[OPTION_HELP] ||
           (check_exclusive(arguments, error) && check_operands(arguments, !algorithms, error));
}

void arguments_free(struct arguments *arguments)
{
    cJSON_Delete(arguments->operands);
    cJSON_Delete(arguments->vertices);
    cJSON_Delete(arguments->additions);
    cJSON_Delete(arguments->removals);
    cJSON_Delete(arguments->removed_vertices);
    cJSON_Delete(arguments->params);
}

/* Why an option that was given has no effect, or NULL if it has one. */
static const char *explain_unused(const struct arguments *arguments, enum option option)
{
    const char *const *given = arguments->options;
    bool is_run = commands_is_named(arguments->command, "run");
    if (OPTION_BIT(option) & OPTIONS_CONNECTION) {
        return is_run || given[OPTION_PLUGINS] ? "this command starts its own server" : NULL;
    }
    switch (option) {
    case OPTION_JSON:
        return commands_is_named(arguments->command, "help") ? "the help is text" : NULL;
    case OPTION_WAIT:
        return given[OPTION_FORECAST] ? "--dry-run starts no job" : NULL;
    case OPTION_OUTPUT:
    case OPTION_SPILL:
        return given[OPTION_DRY_RUN] ? "--dry-run runs no algorithm" : NULL;
    case OPTION_RAW:
        return is_run && !given[OPTION_OUTPUT] ? "no rows are written without -o" : NULL;
    default:
        return NULL;
    }
}

void arguments_warn_unused(const struct arguments *arguments)
{
    for (enum option option = 0; option < OPTION_COUNT; option++) {
        const char *name = option_specs[option].name;
        const char *reason = arguments->options[option] ? explain_unused(arguments, option) : NULL;
        if (reason) {
            display_warning("%s is ignored, because %s", name, reason);
        } else if (arguments->overridden & OPTION_BIT(option)) {
            display_warning("%s was given more than once; only the last value, '%s', is used", name,
                            arguments->options[option]);
        }
    }
}

const char *arguments_operand(const struct arguments *arguments, int index)
{
    return cJSON_GetStringValue(cJSON_GetArrayItem(arguments->operands, index));
}
