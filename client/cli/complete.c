#include "client/cli/complete.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "client/cli/args/commands.h"
#include "client/cli/args/params.h"
#include "client/cli/commands/handlers.h"
#include "client/cli/session/job_params.h"
#include "client/cli/session/temp_server.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

#define TIMEOUT_SECONDS 2
#define NEWEST_JOBS 100
#define MAX_OPERANDS 64
/* The shell inserts a candidate unquoted, so a name from the server is offered only if it has no
 * other characters than these. */
#define PLAIN "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-/"

/* The command line so far. Unlike arguments_parse, the parser here tolerates a line that is
 * unfinished or wrong. */
struct line {
    struct session session;
    const struct command *command;
    const char *operands[MAX_OPERANDS];
    int count;
    bool options_ended;
    const char *awaiting; /* the option whose value is being typed, or NULL */
    const char *prefix;   /* what has been typed of the last word */
};

static const char *const choices[OPTION_COUNT] = {
    [OPTION_DUPLICATES] = "min max sum error",
    [OPTION_ADDED_DUPLICATES] = "min max sum error",
    [OPTION_LAYOUT] = "full compact",
    [OPTION_STATE] = "queued running done failed cancelled",
    [OPTION_ROW_FORMAT] = "csv tsv jsonl",
    [OPTION_OUTPUT_FORMAT] = "csv tsv jsonl",
    [OPTION_GRAPH_FORMAT] = "edgelist csv tsv mtx",
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static void offer(const struct line *line, const char *word, const char *description)
{
    if (*word && !word[strspn(word, PLAIN)] && starts_with(word, line->prefix)) {
        printf("%s\t", word);
        display_line(stdout, "%s", description);
    }
}

static enum option find_option(const struct line *line, const char *word)
{
    return options_find(word,
                        line->command ? line->command->options | OPTIONS_COMMON : OPTIONS_ALL);
}

static void take_operand(struct line *line, const char *word)
{
    const struct command *action =
        line->command && !line->count ? commands_find_action(line->command, word) : NULL;
    if (!line->command) {
        line->command = commands_find(word);
    } else if (action) {
        line->command = action;
    } else if (line->count < MAX_OPERANDS) {
        line->operands[line->count++] = word;
    }
}

static void take_word(struct line *line, const char *word)
{
    const char **options = line->session.arguments.options;
    if (line->awaiting && !starts_with(word, "--")) {
        enum option option = find_option(line, line->awaiting);
        if (option != OPTION_COUNT) {
            options[option] = word;
        }
        line->awaiting = NULL;
        return;
    }
    line->awaiting = NULL;
    if (line->options_ended || word[0] != '-' || !word[1]) {
        take_operand(line, word);
    } else if (strcmp(word, "--") == 0) {
        line->options_ended = true;
    } else {
        enum option option = find_option(line, word);
        const char *equals = strchr(word, '=');
        if (option != OPTION_COUNT && (equals || !option_specs[option].value)) {
            options[option] = equals ? equals + 1 : "";
        } else if (!equals) {
            line->awaiting = word;
        }
    }
}

/* Makes one call, and takes ownership of `params`. Returns NULL unless a server answers. */
static cJSON *ask(struct session *session, const char *method, cJSON *params)
{
    if (session_choose_server(session) && (session->client = session_connect(session))) {
        cJSON *result = session_call(session, method, params);
        session_disconnect(session, session->client);
        session->client = NULL;
        return result;
    }
    cJSON_Delete(params);
    return NULL;
}

static void offer_names(struct line *line, const char *method, const char *key,
                        const char *name_key)
{
    cJSON *result = ask(&line->session, method, NULL);
    const cJSON *items = json_get(result, key);
    const cJSON *item;
    cJSON_ArrayForEach (item, items) {
        offer(line, json_get_string(item, name_key, ""), "");
    }
    cJSON_Delete(result);
}

static void offer_jobs(struct line *line)
{
    bool unfinished_only = strcmp(line->command->name, "cancel") == 0;
    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "limit", NEWEST_JOBS);
    cJSON *result = ask(&line->session, "job.list", params);
    const cJSON *jobs = json_get(result, "jobs");
    const cJSON *job;
    cJSON_ArrayForEach (job, jobs) {
        char about[256];
        snprintf(about, sizeof about, "%s on %s, %s", json_get_string(job, "algorithm", "?"),
                 json_get_string(job, "graph", "?"), json_get_string(job, "state", "?"));
        if (!unfinished_only || !client_job_ended(job)) {
            offer(line, json_get_string(job, "job", ""), about);
        }
    }
    cJSON_Delete(result);
}

static bool keep_algorithms(struct session *session, cJSON *list)
{
    session->algorithms = cJSON_DetachItemFromObjectCaseSensitive(list, "algorithms");
    cJSON_Delete(list);
    return session->algorithms != NULL;
}

static bool ask_temp_server(struct session *session)
{
    return keep_algorithms(session, session_call(session, "algorithm.list", NULL));
}

static void load_algorithms(struct line *line)
{
    struct session *session = &line->session;
    bool runs_alone = strcmp(line->command->name, "run") == 0;
    bool loaded = !runs_alone && keep_algorithms(session, ask(session, "algorithm.list", NULL));
    if (!loaded && line->command->needs_no_server) {
        /* Pressing Tab must not run anyone's code, so --plugins is cleared with the other
         * options. */
        memset(session->arguments.options, 0, sizeof session->arguments.options);
        temp_server_run(session, ask_temp_server);
    }
}

static void offer_algorithms(struct line *line)
{
    load_algorithms(line);
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, line->session.algorithms) {
        offer(line, json_get_string(algorithm, "name", ""), json_get_string(algorithm, "help", ""));
    }
}

static void offer_params(struct line *line)
{
    load_algorithms(line);
    for (int i = 1; i < line->count; i++) {
        const cJSON *algorithm = job_params_find_algorithm(&line->session, line->operands[i]);
        const cJSON *params = json_get(algorithm, "params");
        const cJSON *param;
        cJSON_ArrayForEach (param, params) {
            offer(line, params_option_name(json_get_string(param, "name", "")).text,
                  json_get_string(param, "help", ""));
        }
    }
}

static void offer_options(struct line *line)
{
    for (enum option option = 0; option < OPTION_COUNT; option++) {
        const struct option_spec *spec = &option_specs[option];
        if (OPTION_BIT(option) & (OPTIONS_COMMON | (line->command ? line->command->options : 0))) {
            offer(line, spec->name, spec->help);
            offer(line, spec->alias ? spec->alias : "", spec->help);
        }
    }
    if (!line->command) {
        offer(line, "--version", "print the version");
    } else if (line->command->takes_params && line->count > 1) {
        offer_params(line);
    }
}

/* Offers the actions of a group, or with NULL the top-level commands. */
static void offer_commands(const struct line *line, const struct command *group)
{
    const struct command *command;
    for (size_t i = 0; (command = commands_at(i)); i++) {
        if (!group) {
            offer(line, command->name, command->summary); /* drops actions, by their space */
        } else if (commands_is_action(command, group)) {
            offer(line, command->name + strlen(group->name) + 1, command->summary);
        }
    }
}

/* `kind` starts with what the help calls an operand or an option's value. */
static void offer_kind(struct line *line, const char *kind)
{
    if (starts_with(kind, "FILE") || starts_with(kind, "PATH")) {
        puts(":files");
    } else if (starts_with(kind, "DIR")) {
        puts(":folders");
    } else if (starts_with(kind, "UNIX_USER")) {
        puts(":users");
    } else if (starts_with(kind, "GRAPH")) {
        offer_names(line, "graph.list", "graphs", "name");
    } else if (starts_with(kind, "TENANT")) {
        offer_names(line, "tenant.list", "tenants", "name");
    } else if (starts_with(kind, "ORPHAN")) {
        offer_names(line, "orphan.list", "orphans", "orphan");
    } else if (starts_with(kind, "JOB") && line->command) {
        offer_jobs(line);
    } else if (starts_with(kind, "ALGORITHM") && line->command) {
        offer_algorithms(line);
    } else if (starts_with(kind, "ACTION")) {
        offer_commands(line, line->command);
    }
}

static void offer_values(struct line *line)
{
    enum option option = find_option(line, line->awaiting);
    if (option == OPTION_COUNT || !option_specs[option].value) {
        return;
    }
    for (const char *rest = choices[option]; rest && *rest; rest += *rest == ' ') {
        char word[16];
        int length = (int)strcspn(rest, " ");
        snprintf(word, sizeof word, "%.*s", length, rest);
        offer(line, word, "");
        rest += length;
    }
    offer_kind(line, option_specs[option].value);
}

static void offer_operands(struct line *line)
{
    const struct command *command = line->command;
    if (command->run == command_help) {
        const struct command *group = line->count ? commands_find(line->operands[0]) : NULL;
        if (line->count == 0 || (line->count == 1 && group)) {
            offer_commands(line, group);
        }
    } else if (line->count < command->most_operands) {
        /* The last kind is the one that may be repeated. */
        const char *kind = command->operands;
        for (int i = 0; i < line->count && strchr(kind, ' '); i++) {
            kind = strchr(kind, ' ') + 1;
        }
        bool is_tenant =
            starts_with(command->name, "tenant ") && command->run != command_tenant_add;
        offer_kind(line, is_tenant ? "TENANT" : kind + (*kind == '['));
    }
}

static void give_up(int number)
{
    (void)number;
    _exit(0);
}

void complete_print(char **words)
{
    if (!*words) {
        return;
    }
    signal(SIGALRM, give_up);
    alarm(TIMEOUT_SECONDS);
    setvbuf(stdout, NULL, _IOLBF, 0);

    struct line line = {0};
    for (; words[1]; words++) {
        take_word(&line, *words);
    }
    line.prefix = *words;
    bool is_option = !line.options_ended && **words == '-';
    if (is_option && strchr(*words, '=')) {
        line.awaiting = *words;
        line.prefix = strchr(*words, '=') + 1;
        offer_values(&line);
    } else if (is_option) {
        offer_options(&line);
    } else if (line.awaiting) {
        offer_values(&line);
    } else if (line.command) {
        offer_operands(&line);
    } else {
        offer_commands(&line, NULL);
    }
    cJSON_Delete(line.session.algorithms);
}
