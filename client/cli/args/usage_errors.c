#include "client/cli/args/usage_errors.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/util.h"

/* Maps other programs' names for a command, and algorithms that were typed as commands, to what
 * gsctl expects. */
static const char *find_synonym(const char *word)
{
    static const char *const pairs[][2] = {
        {"ls", "graphs"},
        {"list", "graphs"},
        {"ps", "jobs"},
        {"queue", "jobs"},
        {"load", "import"},
        {"add", "import"},
        {"upload", "import"},
        {"create", "import"},
        {"rm", "drop"},
        {"remove", "drop"},
        {"mv", "rename"},
        {"kill", "cancel"},
        {"stop", "cancel"},
        {"start", "submit"},
        {"get", "result"},
        {"show", "info"},
        {"describe", "info"},
        {"version", "--version"},
        {"bfs", "submit GRAPH bfs"},
        {"sssp", "submit GRAPH sssp"},
        {"pagerank", "submit GRAPH pagerank"},
        {"wcc", "submit GRAPH wcc"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        if (strcmp(word, pairs[i][0]) == 0) {
            return pairs[i][1];
        }
    }
    return NULL;
}

struct suggestion usage_errors_suggest_command(const struct command *group, const char *word)
{
    struct suggestion suggestion = {.typed = word};
    const struct command *command;
    for (size_t i = 0; (command = commands_at(i)); i++) {
        if (group ? commands_is_action(command, group) : !strchr(command->name, ' ')) {
            suggest_offer(&suggestion, command->name + (group ? strlen(group->name) + 1 : 0));
        }
    }
    const char *synonym = group ? NULL : find_synonym(word);
    if (synonym) {
        snprintf(suggestion.best, sizeof suggestion.best, "%s", synonym);
    }
    return suggestion;
}

bool usage_errors_unknown_command(const struct command *group, const char *word,
                                  struct error *error)
{
    struct suggestion suggestion = usage_errors_suggest_command(group, word);
    return error_set(error, ERROR_INVALID, "unknown command '%s%s%.100s'%s",
                     group ? group->name : "", group ? " " : "", word,
                     suggest_phrase(&suggestion, "").text);
}

void usage_errors_offer_options(struct suggestion *suggestion, const struct command *command)
{
    struct option_table table = options_table(OPTIONS_COMMON | (command ? command->options : 0));
    option_offer_names(&table, suggestion);
}

const struct command *usage_errors_find_owner(const char *word)
{
    const struct command *command;
    for (size_t i = 0; (command = commands_at(i)); i++) {
        /* `run` takes nearly every option, and is the least likely to be meant, so it is tried
         * last. */
        if (!commands_is_named(command, "run") &&
            options_find(word, command->options) != OPTION_COUNT) {
            return command;
        }
    }
    command = commands_find("run");
    return options_find(word, command->options) != OPTION_COUNT ? command : NULL;
}

bool usage_errors_unknown_option(const struct command *command, const char *word,
                                 struct error *error)
{
    /* What follows "=" may be a token, so the message leaves it out. */
    char name[SUGGEST_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    struct suggestion suggestion = {.typed = name + strspn(name, "-")};
    usage_errors_offer_options(&suggestion, command);
    if (!command && (strcasecmp(name, "-v") == 0 || strcmp(name, "--version") == 0)) {
        return error_set(error, ERROR_INVALID, "for the release, write 'gsctl --version' alone");
    }
    const struct command *owner = usage_errors_find_owner(name);
    if (owner) {
        return error_set(error, ERROR_INVALID, "unknown option %s here; 'gsctl %s' takes it", name,
                         owner->name);
    }
    bool one_dash = command && command->takes_params && name[1] != '-';
    return error_set(error, ERROR_INVALID, "unknown option %s%s%s", name,
                     suggest_phrase(&suggestion, "--").text,
                     one_dash && !*suggestion.best ? "; a parameter starts with two dashes" : "");
}

bool usage_errors_check_file(const char *path, struct error *error)
{
    if (strcmp(path, "-") == 0 || access(path, F_OK) == 0 || errno != ENOENT) {
        return true;
    }
    const char *slash = strrchr(path, '/');
    struct suggestion suggestion = {.typed = slash ? slash + 1 : path};
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)(suggestion.typed - path), path);
    DIR *listing = opendir(*folder ? folder : ".");
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (entry->d_name[0] != '.' && strcmp(entry->d_name, suggestion.typed) != 0) {
            suggest_offer(&suggestion, entry->d_name);
        }
    }
    if (listing) {
        closedir(listing);
    }
    if (*suggestion.best) {
        return error_set(error, ERROR_NOT_FOUND,
                         "cannot open %s: no such file (did you mean '%s'?)", path,
                         suggestion.best);
    }
    return error_set(error, ERROR_NOT_FOUND, "cannot open %s: no such file; %s", path,
                     strstr(path, "://") ? "download it, or pipe it in as -" : "check the path");
}
