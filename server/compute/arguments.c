#include "server/compute/arguments.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/suggest.h"
#include "protocol/field.h"
#include "scheduler/engine.h"
#include "server/compute/id_lookup.h"

const struct algorithm *arguments_find_algorithm(const char *name, struct error *error)
{
    const struct algorithm *algorithm = algorithm_find(name);
    if (algorithm) {
        return algorithm;
    }
    struct suggestion suggestion = {.typed = name};
    struct text names = {0};
    for (size_t i = 0; (algorithm = algorithm_at(i)); i++) {
        suggest_offer(&suggestion, algorithm->name);
        text_printf(&names, "%s%s", i ? ", " : "", algorithm->name);
    }
    error_set(error, ERROR_NOT_FOUND, "there is no algorithm '%.100s'%s; choose from %s", name,
              suggest_phrase(&suggestion, "").text, names.data ? names.data : "algorithm.list");
    text_free(&names);
    return NULL;
}

static bool names_vertices(const struct gs_param *param)
{
    return param->type == GS_PARAM_VERTEX || param->type == GS_PARAM_VERTICES;
}

static bool check_params(const struct algorithm *algorithm, const cJSON *params,
                         struct error *error)
{
    static const enum field_type types[] = {
        [GS_PARAM_FLAG] = FIELD_FLAG,         [GS_PARAM_INTEGER] = FIELD_INTEGER,
        [GS_PARAM_REAL] = FIELD_REAL,         [GS_PARAM_VERTEX] = FIELD_VERTEX,
        [GS_PARAM_VERTICES] = FIELD_VERTICES,
    };
    struct field fields[GS_MAX_PARAMS];
    for (size_t i = 0; i < algorithm->param_count; i++) {
        const struct gs_param *param = &algorithm->params[i];
        const cJSON *value = field_get(params, param->name);
        if (param->type == GS_PARAM_VERTICES && cJSON_IsArray(value) && !value->child) {
            return error_set(error, ERROR_INVALID, "'%s' needs at least one vertex", param->name);
        }
        enum field_type type =
            algorithm->takes_weights[i] ? FIELD_WEIGHTED_VERTICES : types[param->type];
        if (names_vertices(param) && type != FIELD_WEIGHTED_VERTICES && cJSON_IsObject(value)) {
            return error_set(error, ERROR_INVALID,
                             "%s takes no weights for '%s'; give %s in place of the object",
                             algorithm->name, param->name,
                             param->type == GS_PARAM_VERTEX ? "one vertex id" : "an array of ids");
        }
        fields[i] = (struct field){param->name, type, .required = param->required,
                                   .min = param->min, .max = param->max};
    }
    return field_check_all(fields, algorithm->param_count, params, algorithm->name, error);
}

struct weighted_id {
    const char *id;
    double weight;
};

static int compare_ids(const void *left, const void *right)
{
    return strcmp(((const struct weighted_id *)left)->id, ((const struct weighted_id *)right)->id);
}

/* Sorted by id, because the order of an object's members means nothing in JSON. */
static void put_weights(struct text *out, const char *key, const cJSON *object)
{
    struct weighted_id *members =
        memory_alloc((size_t)cJSON_GetArraySize(object) * sizeof *members);
    if (!members) {
        out->failed = true;
        return;
    }
    size_t count = 0;
    for (const cJSON *member = object->child; member; member = member->next) {
        members[count++] = (struct weighted_id){member->string, member->valuedouble};
    }
    qsort(members, count, sizeof *members, compare_ids);
    json_open_object(out, key);
    for (size_t i = 0; i < count; i++) {
        json_put_number(out, members[i].id, members[i].weight);
    }
    json_close_object(out);
    memory_free(members);
}

static void put_ids(struct text *out, const char *key, const cJSON *value)
{
    if (cJSON_IsObject(value)) {
        put_weights(out, key, value);
        return;
    }
    if (cJSON_IsArray(value)) {
        json_open_array(out, key);
        for (const cJSON *item = value->child; item; item = item->next) {
            put_ids(out, NULL, item);
        }
        json_close_array(out);
        return;
    }
    struct text id = {0};
    field_read_vertices(value, &id);
    json_put_string(out, key, id.data);
    out->failed |= id.failed;
    text_free(&id);
}

char *arguments_normalise(const struct algorithm *algorithm, const cJSON *params,
                          struct error *error)
{
    if (!check_params(algorithm, params, error)) {
        return NULL;
    }
    struct text out = {0};
    json_open_object(&out, NULL);
    for (size_t i = 0; i < algorithm->param_count; i++) {
        const struct gs_param *param = &algorithm->params[i];
        const cJSON *value = field_get(params, param->name);
        if (value && names_vertices(param)) {
            put_ids(&out, param->name, value);
        } else if (value && param->type == GS_PARAM_FLAG) {
            json_put_flag(&out, param->name, cJSON_IsTrue(value));
        } else if (value) {
            json_put_number(&out, param->name, value->valuedouble);
        }
    }
    json_close_object(&out);
    if (out.failed) {
        text_free(&out);
        error_memory(error);
    }
    return out.data;
}

static void keep_weights(struct text *weights, const cJSON *object)
{
    for (const cJSON *member = object->child; member; member = member->next) {
        char digits[JSON_NUMBER_SIZE];
        text_append(weights, digits, json_format_number(digits, member->valuedouble) + 1);
    }
}

/* Frees the spare capacity. Returns false if an earlier append ran out of memory. */
static bool trim(struct text *text)
{
    char *smaller = text->data ? memory_resize(text->data, text->length + 1) : NULL;
    if (smaller) {
        text->data = smaller;
        text->capacity = text->length + 1;
    }
    return !text->failed;
}

bool arguments_parse(struct arguments *arguments, const char *algorithm, const char *json,
                     struct error *error)
{
    arguments->algorithm = arguments_find_algorithm(algorithm, error);
    cJSON *params = arguments->algorithm ? json_parse(json, strlen(json), error) : NULL;
    /* The text may be from the catalogue, and so from another release. */
    bool ok = params && check_params(arguments->algorithm, params, error);
    for (size_t i = 0; ok && i < arguments->algorithm->param_count; i++) {
        const struct gs_param *param = &arguments->algorithm->params[i];
        const cJSON *value = field_get(params, param->name);
        struct argument *argument = &arguments->values[i];
        argument->given = value != NULL;
        if (value && names_vertices(param)) {
            argument->vertex_count = field_read_vertices(value, &arguments->ids);
            arguments->has_weights[i] = cJSON_IsObject(value);
            if (arguments->has_weights[i]) {
                keep_weights(&arguments->weights, value);
            }
        } else if (value) {
            argument->number =
                param->type == GS_PARAM_FLAG ? cJSON_IsTrue(value) : value->valuedouble;
        }
    }
    cJSON_Delete(params);
    return ok && ((trim(&arguments->ids) && trim(&arguments->weights)) || error_memory(error));
}

void arguments_free(struct arguments *arguments)
{
    text_free(&arguments->ids);
    text_free(&arguments->weights);
}

static bool refuse_id(const char *id, struct error *error)
{
    return error_set(error, ERROR_NOT_FOUND,
                     "the graph has no vertex '%.200s'; `gsctl info` shows some that it has", id);
}

bool arguments_find_id_index(const struct ids *ids, const char *id, id_index_t *id_index,
                             struct error *error)
{
    return ids_find(ids, id, strlen(id), id_index, error) ||
           (error->kind == ERROR_NOT_FOUND && refuse_id(id, error));
}

static bool find_vertices(const struct ids *ids, const char *id, size_t count, vertex_t *vertices,
                          struct error *error)
{
    bool ok = id_lookup_vertices(ids, id, count, vertices, error);
    for (size_t i = 0; ok && i < count; i++, id += strlen(id) + 1) {
        ok = vertices[i] != VERTEX_NONE || refuse_id(id, error);
    }
    return ok;
}

static bool append_id(struct text *out, const struct ids *ids, vertex_t vertex)
{
    id_index_t id_index;
    struct error ignored;
    return ids_read_id_indexes(ids, vertex, 1, &id_index, &ignored) &&
           ids_read_name(ids, id_index, out, &ignored);
}

static void explain(const struct refusal *refusal, const struct ids *ids, struct error *error)
{
    struct text edge = {0};
    bool named = refusal->names_edge && append_id(&edge, ids, refusal->source);
    text_append_string(&edge, " -> ");
    *error = refusal->error;
    if (named && append_id(&edge, ids, refusal->target) && !edge.failed) {
        error_set(error, refusal->error.kind, "%s (the edge %s)", refusal->error.message,
                  edge.data);
    }
    text_free(&edge);
}

static bool add_warnings(struct warnings *warnings, const struct text *sentences,
                         struct error *error)
{
    bool ok = !sentences->failed || error_memory(error);
    for (size_t at = 0; ok && at < sentences->length; at += strlen(sentences->data + at) + 1) {
        ok = warnings_add(warnings, error, "%s", sentences->data + at);
    }
    return ok;
}

static struct job_spec *plan_request(const struct algorithm *algorithm,
                                     const struct request *request, const struct graph_facts *facts,
                                     const struct ids *ids, struct warnings *warnings,
                                     struct error *error)
{
    struct refusal refusal = {0};
    struct text sentences = {0};
    struct job_spec *spec = algorithm_plan_request(algorithm, facts, request, &sentences, &refusal);
    if (!spec) {
        explain(&refusal, ids, error);
    } else if (!add_warnings(warnings, &sentences, error)) {
        job_spec_free(spec);
        spec = NULL;
    }
    text_free(&sentences);
    return spec;
}

/* `vertices` and `weights` have a place for each id. The request borrows them. */
static struct request make_request(const struct arguments *arguments, const vertex_t *vertices,
                                   double *weights)
{
    struct request request = {0};
    const char *digits = arguments->weights.data;
    for (size_t i = 0; i < GS_MAX_PARAMS; i++) {
        size_t count = arguments->values[i].vertex_count;
        request.arguments[i] = arguments->values[i];
        request.arguments[i].vertices = count ? vertices : NULL;
        vertices += count;
        request.weights[i] = arguments->has_weights[i] ? weights : NULL;
        for (size_t k = 0; arguments->has_weights[i] && k < count; k++) {
            *weights++ = strtod(digits, NULL);
            digits += strlen(digits) + 1;
        }
    }
    return request;
}

struct job_spec *arguments_plan(const struct arguments *arguments, bool spill,
                                const struct graph_facts *facts, const struct ids *ids,
                                struct warnings *warnings, struct error *error)
{
    size_t count = 0;
    for (size_t i = 0; i < GS_MAX_PARAMS; i++) {
        count += arguments->values[i].vertex_count;
    }
    vertex_t *vertices = memory_alloc(count * sizeof *vertices);
    double *weights = memory_alloc(count * sizeof *weights);
    struct job_spec *spec = NULL;
    if (!vertices || !weights) {
        error_memory(error);
    } else if (find_vertices(ids, arguments->ids.data, count, vertices, error)) {
        struct request request = make_request(arguments, vertices, weights);
        request.spill = spill;
        spec = plan_request(arguments->algorithm, &request, facts, ids, warnings, error);
    }
    memory_free(weights);
    memory_free(vertices);
    return spec;
}
