#include "client/cli/session/job_params.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "client/cli/args/commands.h"
#include "client/cli/args/params.h"
#include "client/cli/args/usage_errors.h"
#include "client/cli/term/display.h"
#include "protocol/json.h"

static const char *name_of(const cJSON *object)
{
    return json_get_string(object, "name", "");
}

static bool is_required(const cJSON *param)
{
    return cJSON_IsTrue(json_get(param, "required"));
}

bool job_params_load(struct session *session)
{
    cJSON *list = session_call(session, "algorithm.list", NULL);
    if (!list) {
        return false;
    }
    session->algorithms = cJSON_DetachItemFromObjectCaseSensitive(list, "algorithms");
    cJSON_Delete(list);
    if (!arguments_parse(&session->arguments, session->algorithms, &session->error)) {
        session->status = STATUS_USAGE;
        return false;
    }
    return true;
}

static const cJSON *look_up(const cJSON *algorithms, const char *name)
{
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, algorithms) {
        if (strcasecmp(name, name_of(algorithm)) == 0 ||
            strcasecmp(name, json_get_string(algorithm, "alias", name_of(algorithm))) == 0) {
            break;
        }
    }
    return algorithm;
}

static void refuse_algorithm(struct session *session, const char *name)
{
    const struct command *command = session->arguments.command;
    const char *first = session_operand(session, 0);
    if (command->takes_params && look_up(session->algorithms, first)) {
        session_usage(session, "unknown algorithm '%s'; the order is %s %s", name, command->name,
                      command->operands);
        return;
    }
    struct suggestion suggestion = {.typed = name};
    struct text known = {0};
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, session->algorithms) {
        suggest_offer(&suggestion, name_of(algorithm));
        text_printf(&known, "%s%s", known.length ? ", " : "", name_of(algorithm));
    }
    if (*suggestion.best) {
        error_set(&session->error, ERROR_NOT_FOUND,
                  "unknown algorithm '%s'%s; 'gsctl algorithms' describes them", name,
                  suggest_phrase(&suggestion, "").text);
    } else {
        error_set(&session->error, ERROR_NOT_FOUND, "unknown algorithm '%s'; choose from %s", name,
                  known.data ? known.data : "none");
    }
    text_free(&known);
}

const cJSON *job_params_find_algorithm(struct session *session, const char *name)
{
    const cJSON *algorithm = look_up(session->algorithms, name);
    if (!algorithm) {
        refuse_algorithm(session, name);
    }
    return algorithm;
}

/* The server checks ranges too, but for `run` that would be only after a long import. */
static bool add_number(struct session *session, const cJSON *param, const char *text, cJSON *values)
{
    struct display_text option = params_option_name(name_of(param));
    bool whole = params_has_type(param, "integer");
    double number;
    if (!option_read_number(text, whole, &number)) {
        return session_usage(session, "%s takes a %snumber, not '%s'", option.text,
                             whole ? "whole " : "", text);
    }
    bool low = number < json_get_number(param, "min", -INFINITY);
    if (low || number > json_get_number(param, "max", INFINITY)) {
        return error_set(&session->error, ERROR_INVALID, "%s must be at %s %s, not %s", option.text,
                         low ? "least" : "most", display_field(param, low ? "min" : "max").text,
                         text);
    }
    cJSON_AddNumberToObject(values, name_of(param), number);
    return true;
}

/* Parses a JSON object that maps ids to numbers, which the caller frees. Returns NULL for any other
 * text, which is then taken as an id. */
static cJSON *parse_weights(const char *text)
{
    cJSON *weights = *text == '{' ? json_parse(text, strlen(text), &(struct error){0}) : NULL;
    bool numeric = cJSON_GetArraySize(weights) > 0;
    const cJSON *weight;
    cJSON_ArrayForEach (weight, weights) {
        numeric &= cJSON_IsNumber(weight);
    }
    if (!numeric) {
        cJSON_Delete(weights);
    }
    return numeric ? weights : NULL;
}

static bool add_vertices(struct session *session, const cJSON *param, const char *text,
                         cJSON *values)
{
    const char *name = name_of(param);
    cJSON *earlier = cJSON_GetObjectItemCaseSensitive(values, name);
    cJSON *weights = cJSON_IsTrue(json_get(param, "weights")) ? parse_weights(text) : NULL;
    if (earlier && (weights || cJSON_IsObject(earlier))) {
        cJSON_Delete(weights);
        return session_usage(session, "with weights, give %s once, with every vertex in its object",
                             params_option_name(name).text);
    }
    if (weights) {
        cJSON_AddItemToObject(values, name, weights);
    } else {
        cJSON_AddItemToArray(earlier ? earlier : cJSON_AddArrayToObject(values, name),
                             cJSON_CreateString(text));
    }
    return true;
}

/* `text` is NULL if the option had no value. */
static bool add_value(struct session *session, const cJSON *algorithm, const cJSON *param,
                      const char *text, cJSON *values)
{
    const char *name = name_of(param);
    struct display_text option = params_option_name(name);
    cJSON *earlier = cJSON_GetObjectItemCaseSensitive(values, name);
    if (earlier && !params_has_type(param, "vertices")) {
        return session_usage(
            session, "%s takes one %s; submit a job for each%s", name_of(algorithm), option.text,
            strcmp(name, "source") == 0 ? ", as submit's --sources-from FILE does" : "");
    }
    if (params_has_type(param, "flag")) {
        bool flag = true;
        if (text && !arguments_read_flag(text, &flag)) {
            return session_usage(session, "%s takes true or false, not '%s'", option.text, text);
        }
        cJSON_AddBoolToObject(values, name, flag);
    } else if (!text) {
        return session_usage(session, "%s needs a value", option.text);
    } else if (params_has_type(param, "integer") || params_has_type(param, "real")) {
        return add_number(session, param, text, values);
    } else if (params_has_type(param, "vertices")) {
        return add_vertices(session, param, text, values);
    } else {
        cJSON_AddStringToObject(values, name, text);
    }
    return true;
}

static bool add_values(struct session *session, const cJSON *chosen, const cJSON *algorithm,
                       cJSON *values)
{
    const cJSON *params = json_get(algorithm, "params");
    const cJSON *param;
    cJSON_ArrayForEach (param, params) {
        const char *name = name_of(param);
        if (!is_required(param) && params_find(chosen, name, is_required)) {
            continue;
        }
        const cJSON *given;
        cJSON_ArrayForEach (given, session->arguments.params) {
            if (strcmp(given->string, name) == 0 &&
                !add_value(session, algorithm, param, given->valuestring, values)) {
                return false;
            }
        }
        if (is_required(param) && !json_get(values, name)) {
            return session_usage(session, "%s needs %s: %s", name_of(algorithm),
                                 params_option_name(name).text, json_get_string(param, "help", ""));
        }
    }
    return true;
}

static bool choose_algorithms(struct session *session, cJSON *chosen)
{
    const char *name;
    for (int i = 1; (name = session_operand(session, i)); i++) {
        const cJSON *algorithm = job_params_find_algorithm(session, name);
        if (!algorithm) {
            return false;
        }
        if (json_get(chosen, name_of(algorithm))) {
            return session_usage(session, "%s is named twice; name it once", name_of(algorithm));
        }
        cJSON_AddItemToObject(chosen, name_of(algorithm), cJSON_Duplicate(algorithm, true));
    }
    return true;
}

static bool refuse_param(struct session *session, const cJSON *chosen, const char *name)
{
    const struct command *command = session->arguments.command;
    struct suggestion suggestion = {.typed = name};
    struct text offers = {0};
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, chosen) {
        const cJSON *params = json_get(algorithm, "params");
        text_printf(&offers, "; %s takes%s", name_of(algorithm),
                    cJSON_GetArraySize(params) ? "" : " none");
        const cJSON *param;
        cJSON_ArrayForEach (param, params) {
            text_printf(&offers, " %s", params_option_name(name_of(param)).text);
            suggest_offer(&suggestion, params_option_name(name_of(param)).text + 2);
        }
    }
    usage_errors_offer_options(&suggestion, command);
    const struct command *owner = usage_errors_find_owner(params_dashed(name).text);
    bool misplaced =
        owner && options_find(params_dashed(name).text, command->options) == OPTION_COUNT;
    if (misplaced) {
        session_usage(session, "unknown parameter %s; it is an option of 'gsctl %s'",
                      params_dashed(name).text, owner->name);
    } else {
        session_usage(session, "unknown parameter %s%s%s", params_option_name(name).text,
                      suggest_phrase(&suggestion, "--").text, offers.data ? offers.data : "");
    }
    text_free(&offers);
    return false;
}

static bool build_jobs(struct session *session, const cJSON *chosen, const char *graph, cJSON *jobs)
{
    const cJSON *given;
    cJSON_ArrayForEach (given, session->arguments.params) {
        if (!params_find(chosen, given->string, NULL)) {
            return refuse_param(session, chosen, given->string);
        }
    }
    const cJSON *algorithm;
    cJSON_ArrayForEach (algorithm, chosen) {
        cJSON *job = cJSON_CreateObject();
        cJSON_AddItemToArray(jobs, job);
        cJSON_AddStringToObject(job, "graph", graph);
        cJSON_AddStringToObject(job, "algorithm", name_of(algorithm));
        if (!add_values(session, chosen, algorithm, cJSON_AddObjectToObject(job, "params"))) {
            return false;
        }
    }
    return true;
}

cJSON *job_params_build(struct session *session, const char *graph)
{
    cJSON *chosen = cJSON_CreateObject();
    cJSON *jobs = cJSON_CreateArray();
    if (!choose_algorithms(session, chosen) || !build_jobs(session, chosen, graph, jobs)) {
        cJSON_Delete(jobs);
        jobs = NULL;
    }
    cJSON_Delete(chosen);
    return jobs;
}
