#include "client/cli/jobs/job_list.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "client/cli/args/line_reader.h"
#include "client/cli/args/params.h"
#include "client/cli/session/job_params.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

enum {
    MOST_ERRORS_SHOWN = 10,
    MOST_OPERANDS = 2
};

static const struct {
    enum option option;
    const char *key;
} job_options[] = {
    {OPTION_KEY, "key"},     {OPTION_PRIORITY, "priority"},   {OPTION_VERSION, "version"},
    {OPTION_SPILL, "spill"}, {OPTION_JOB_TIMEOUT, "timeout"},
};

void job_list_add_error(struct job_list *list, size_t line, const struct error *cause)
{
    list->error_count++;
    if (list->errors_shown < MOST_ERRORS_SHOWN &&
        strcmp(cause->message, list->last_error.message) != 0) {
        list->errors_shown++;
        display_error("%s:%zu: %s", list->file, line, cause->message);
    }
    list->last_error = *cause;
}

static void add(struct job_list *list, cJSON *request, size_t line)
{
    if (list->count == list->capacity) {
        list->capacity = MAX(2 * list->capacity, 16);
        struct job_list_entry *grown = reallocarray(list->entries, list->capacity, sizeof *grown);
        display_require_memory(grown != NULL);
        list->entries = grown;
    }
    list->entries[list->count++] = (struct job_list_entry){.request = request, .line = line};
}

/* Adds the options that the request does not have yet. */
static void pass_options(const struct session *session, cJSON *request)
{
    for (size_t i = 0; i < COUNT_OF(job_options); i++) {
        if (!json_get(request, job_options[i].key)) {
            session_pass_option(session, job_options[i].option, request, job_options[i].key);
        }
    }
}

static cJSON *build_request(struct session *session)
{
    cJSON *jobs = job_params_build(session, session_operand(session, 0));
    cJSON *request = cJSON_DetachItemFromArray(jobs, 0);
    cJSON_Delete(jobs);
    return request;
}

/* The command line's options are each line's defaults, but no two jobs can share a key, so the
 * line's number is appended to it. */
static void add_line(struct job_list *list, const struct session *session, cJSON *request,
                     size_t line)
{
    const char *key = session_option(session, OPTION_KEY);
    if (key && !json_get(request, "key")) {
        struct text own = {0};
        text_printf(&own, "%s/%zu", key, line);
        display_require_memory(!own.failed);
        cJSON_AddStringToObject(request, "key", own.data);
        text_free(&own);
    }
    pass_options(session, request);
    add(list, request, line);
}

/* An id may be quoted as in CSV, which is how `result` and `export` write unusual ids. */
static const char *unquote_id(char *line)
{
    size_t length = strlen(line);
    if (length < 2 || line[0] != '"' || line[length - 1] != '"') {
        return line;
    }
    line[length - 1] = '\0';
    char *out = line;
    for (const char *in = line + 1; *in; in++) {
        in += in[0] == '"' && in[1] == '"';
        *out++ = *in;
    }
    *out = '\0';
    return line;
}

static cJSON *build_template(struct session *session)
{
    if (json_get(session->arguments.params, "source")) {
        session_usage(session, "give --source or --sources-from, not both");
        return NULL;
    }
    const cJSON *algorithm = job_params_find_algorithm(session, session_operand(session, 1));
    if (algorithm && !params_declares(algorithm, "source")) {
        session_usage(session, "%s starts from no vertex; leave out --sources-from",
                      json_get_string(algorithm, "name", "?"));
        return NULL;
    }
    cJSON_AddStringToObject(session->arguments.params, "source", "");
    return build_request(session);
}

static bool read_sources(struct job_list *list, struct session *session, struct line_reader *lines)
{
    cJSON *template = build_template(session);
    if (!template) {
        return false;
    }
    for (char *line; (line = line_reader_next(lines));) {
        /* "#python" is an id, where "# python" is a comment. */
        if (line[0] == '#' && (!line[1] || line[1] == ' ' || line[1] == '\t')) {
            continue;
        }
        cJSON *request = cJSON_Duplicate(template, true);
        cJSON_ReplaceItemInObjectCaseSensitive(cJSON_GetObjectItemCaseSensitive(request, "params"),
                                               "source", cJSON_CreateString(unquote_id(line)));
        add_line(list, session, request, lines->number);
    }
    cJSON_Delete(template);
    return true;
}

/* Cuts `line` into words in place, with a shell's quotes and comments but none of its expansions.
 */
static bool split_words(char *line, char **words, struct error *error)
{
    for (char *in = line; *(in += strspn(in, " \t")) && *in != '#';) {
        char *out = *words++ = in;
        char quote = '\0';
        for (; *in && (quote || (*in != ' ' && *in != '\t')); in++) {
            if (*in == '\\' && in[1] && (!quote || (quote == '"' && strchr("\"\\$`", in[1])))) {
                *out++ = *++in;
            } else if (quote ? *in == quote : *in == '\'' || *in == '"') {
                quote = (char)(quote ? '\0' : *in);
            } else {
                *out++ = *in;
            }
        }
        if (quote) {
            return error_set(error, ERROR_INVALID, "a %c is not closed; close it, or write \\%c",
                             quote, quote);
        }
        in += *in != '\0';
        *out = '\0';
    }
    return true;
}

static bool check_line_options(struct session *line)
{
    option_set allowed = 0;
    for (size_t i = 0; i < COUNT_OF(job_options); i++) {
        allowed |= OPTION_BIT(job_options[i].option);
    }
    for (enum option option = 0; option < OPTION_COUNT; option++) {
        if (session_option(line, option) && !(allowed & OPTION_BIT(option))) {
            return session_usage(line, "%s is not for one job; move it to the command line",
                                 option_specs[option].name);
        }
    }
    return true;
}

static void inherit_params(const struct session *session, struct session *line)
{
    cJSON *own = cJSON_Duplicate(line->arguments.params, true);
    const cJSON *param;
    cJSON_ArrayForEach (param, session->arguments.params) {
        if (!json_get(own, param->string)) {
            cJSON_AddItemToObject(line->arguments.params, param->string,
                                  cJSON_Duplicate(param, true));
        }
    }
    cJSON_Delete(own);
}

/* A line continues the command line, so the same parser reads it. */
static void read_job(struct job_list *list, const struct session *session, char *text,
                     size_t number)
{
    char **words = calloc(1 + MOST_OPERANDS + strlen(text) + 1, sizeof *words);
    display_require_memory(words != NULL);
    char command[] = "submit";
    char **rest = words;
    *rest++ = command;
    const cJSON *operand;
    cJSON_ArrayForEach (operand, session->arguments.operands) {
        *rest++ = operand->valuestring;
    }
    struct session line = {.arguments.words = words, .algorithms = session->algorithms};
    cJSON *request = NULL;
    if (split_words(text, rest, &line.error) &&
        arguments_parse(&line.arguments, line.algorithms, &line.error) &&
        check_line_options(&line)) {
        arguments_warn_unused(&line.arguments);
        inherit_params(session, &line);
        request = build_request(&line);
    }
    if (request) {
        pass_options(&line, request);
        add_line(list, session, request, number);
    } else {
        job_list_add_error(list, number, &line.error);
    }
    arguments_free(&line.arguments);
    free((void *)words);
}

static bool read_jobs(struct job_list *list, struct session *session, struct line_reader *lines)
{
    for (char *line; (line = line_reader_next(lines));) {
        if (*line != '#') {
            read_job(list, session, line, lines->number);
        }
    }
    return true;
}

bool job_list_read(struct job_list *list, struct session *session)
{
    const char *sources = session_option(session, OPTION_SOURCES_FROM);
    const char *path = sources ? sources : session_option(session, OPTION_JOBS_FROM);
    if (!path) {
        cJSON *request = build_request(session);
        if (request) {
            pass_options(session, request);
            add(list, request, 0);
        }
        return request != NULL;
    }
    struct line_reader lines;
    bool ok = line_reader_open(&lines, path, &session->error);
    list->file = lines.name;
    ok = ok && (sources ? read_sources : read_jobs)(list, session, &lines);
    return line_reader_close(&lines, &session->error) && ok &&
           (list->count + list->error_count > 0 ||
            error_set(&session->error, ERROR_INVALID, "%s has no %s; write one on each line",
                      list->file, sources ? "vertex ids" : "jobs"));
}

void job_list_free(struct job_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        cJSON_Delete(list->entries[i].request);
        cJSON_Delete(list->entries[i].reply);
    }
    free(list->entries);
}
