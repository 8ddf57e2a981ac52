#include "client/cli/args/arguments.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/size.h"
#include "base/util.h"
#include "client/cli/args/commands.h"
#include "client/cli/args/params.h"
#include "client/cli/args/usage_errors.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

bool arguments_read_number(const char *text, bool whole, double *number)
{
    char *end;
    *number = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")] && isfinite(*number) &&
           (!whole || (*number == floor(*number) && fabs(*number) <= JSON_MAX_INTEGER));
}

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

/* "-" is stdin, and "-3" a number. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

/* The word that names the command, which options may precede; NULL if there is none. */
static char **find_command(char **words)
{
    for (char **word = words; *word; word++) {
        if (!is_option(*word)) {
            return word;
        }
        enum option option = options_find(*word, OPTIONS_ALL);
        const char *next = strchr(*word, '=') ? NULL : word[1];
        if (next && (option == OPTION_COUNT ? !is_option(next) && !commands_find(next)
                                            : option_specs[option].value != NULL)) {
            word++;
        }
    }
    return NULL;
}

/* What the value should have been, or NULL if it is fine. */
static const char *read_value(enum option_type type, const char *value, double *number)
{
    uint64_t size;
    switch (type) {
    case OPTION_IS_INTEGER:
        return arguments_read_number(value, true, number) ? NULL : "a whole number";
    case OPTION_IS_COUNT:
        return arguments_read_number(value, true, number) && *number >= 1
                   ? NULL
                   : "a whole number, 1 or more";
    case OPTION_IS_LIMIT:
        return arguments_read_number(value, true, number) && *number >= 0
                   ? NULL
                   : "a whole number, or 0 for no limit";
    case OPTION_IS_POSITIVE:
        return arguments_read_number(value, false, number) && *number > 0 ? NULL
                                                                          : "a number above 0";
    case OPTION_IS_SECONDS:
        return arguments_read_number(value, false, number) && *number >= 0 ? NULL
                                                                           : "a number of seconds";
    case OPTION_IS_SIZE:
        if (!size_parse(value, &size)) {
            return "a size such as 512M";
        }
        *number = (double)size;
        return NULL;
    default:
        return NULL;
    }
}

struct param_name {
    char text[128];
};

/* Of "max-depth=3", max_depth. */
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

/* Both take_ functions leave `*word` at the last word that they used. */
static bool take_option(struct arguments *arguments, enum option option, char ***word,
                        struct error *error)
{
    const struct option_spec *spec = &option_specs[option];
    const char *equals = strchr(**word, '=');
    if (!spec->value) {
        arguments->options[option] = "";
        return !equals || error_set(error, ERROR_INVALID, "%s takes no value", spec->name);
    }
    const char *value = equals ? equals + 1 : *++*word;
    if (!value) {
        return error_set(error, ERROR_INVALID, "%s needs a value: %s %s", spec->name, spec->name,
                         spec->value);
    }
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
    const char *wanted = read_value(spec->type, value, &arguments->numbers[option]);
    return !wanted ||
           error_set(error, ERROR_INVALID, "%s takes %s, not '%s'", spec->name, wanted, value);
}

/* A parameter without a value is kept as null, for params.c to judge. */
static void take_param(struct arguments *arguments, const cJSON *algorithms, option_set allowed,
                       char ***word)
{
    struct param_name name = read_param_name(**word + 2);
    const char *equals = strchr(**word, '=');
    const char *value = equals ? equals + 1 : NULL;
    const char *next = (*word)[1];
    bool flag;
    if (!equals && next && strncmp(next, "--", 2) != 0 &&
        options_find(next, allowed) == OPTION_COUNT &&
        (!params_is_flag(algorithms, name.text) || arguments_read_flag(next, &flag))) {
        value = *++*word;
    }
    cJSON_AddItemToObject(arguments->params, name.text,
                          value ? cJSON_CreateString(value) : cJSON_CreateNull());
}

static bool take_words(struct arguments *arguments, const char *command_word,
                       const cJSON *algorithms, struct error *error)
{
    const struct command *command = arguments->command;
    option_set allowed = OPTIONS_COMMON | (command ? command->options : 0);
    bool options_ended = false;
    for (char **word = arguments->words; *word; word++) {
        enum option option = options_find(*word, allowed);
        if (options_ended || !is_option(*word)) {
            if (*word != command_word) {
                cJSON_AddItemToArray(arguments->operands, cJSON_CreateString(*word));
            }
        } else if (strcmp(*word, "--") == 0) {
            options_ended = true;
        } else if (option != OPTION_COUNT) {
            if (!take_option(arguments, option, &word, error)) {
                return false;
            }
        } else if (!command || !command->takes_params || (*word)[1] != '-') {
            return usage_errors_unknown_option(command, *word, error);
        } else if (word[1] == command_word && !strchr(*word, '=')) {
            char *alone[] = {*word, NULL};
            take_param(arguments, algorithms, allowed, &(char **){alone});
        } else {
            take_param(arguments, algorithms, allowed, &word);
        }
    }
    return true;
}

static bool check_together(const struct arguments *arguments, struct error *error)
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
    /* Each parameter may turn out to be a flag, and give back the word after it. */
    int doubtful = provisional ? cJSON_GetArraySize(arguments->params) : 0;
    if (count + doubtful < command->least_operands && !arguments->options[OPTION_JOBS_FROM]) {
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
           (check_together(arguments, error) && check_operands(arguments, !algorithms, error));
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
