#include "protocol/field.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/suggest.h"
#include "base/util.h"

#define VERTEX_SCHEMA "{\"type\":[\"string\",\"integer\"],\"minimum\":0}"

static bool is_vertex(const cJSON *value)
{
    return cJSON_IsString(value) || (json_is_integer(value) && value->valuedouble >= 0);
}

static bool are_vertices(const cJSON *value)
{
    if (!cJSON_IsArray(value)) {
        return is_vertex(value);
    }
    const cJSON *item = value->child;
    while (item && is_vertex(item)) {
        item = item->next;
    }
    return !item;
}

static bool is_flag(const cJSON *value)
{
    return cJSON_IsBool(value);
}

static bool is_real(const cJSON *value)
{
    return cJSON_IsNumber(value) && isfinite(value->valuedouble);
}

static bool is_string(const cJSON *value)
{
    return cJSON_IsString(value);
}

static bool are_strings(const cJSON *value)
{
    const cJSON *item = cJSON_IsArray(value) ? value->child : NULL;
    while (item && cJSON_IsString(item) && item->next) {
        item = item->next;
    }
    return cJSON_IsString(item ? item : value);
}

static bool is_column(const cJSON *value)
{
    return cJSON_IsString(value) || (json_is_integer(value) && value->valuedouble >= 1);
}

static bool is_array(const cJSON *value)
{
    return cJSON_IsArray(value);
}

static bool is_object(const cJSON *value)
{
    return cJSON_IsObject(value);
}

static bool are_weighted_vertices(const cJSON *value)
{
    return is_object(value) || are_vertices(value);
}

static const struct {
    bool (*accepts)(const cJSON *value);
    const char *expected;
    const char *schema_type;
} types[] = {
    [FIELD_FLAG] = {is_flag, "true or false", "\"boolean\""},
    [FIELD_INTEGER] = {json_is_integer, "a whole number", "\"integer\""},
    [FIELD_REAL] = {is_real, "a number", "\"number\""},
    [FIELD_STRING] = {is_string, "a string", "\"string\""},
    [FIELD_STRINGS] = {are_strings, "a string, or an array of one or more",
                       "[\"string\",\"array\"]"},
    [FIELD_OBJECT] = {is_object, "an object", "\"object\""},
    [FIELD_ARRAY] = {is_array, "an array", "\"array\""},
    [FIELD_COLUMN] = {is_column, "a column's name, or its number from 1",
                      "[\"string\",\"integer\"]"},
    [FIELD_VERTEX] = {is_vertex, "a vertex id: a string, or a whole number below 2^53",
                      "[\"string\",\"integer\"]"},
    [FIELD_VERTICES] = {are_vertices,
                        "a vertex id or an array of them: strings, or whole numbers below 2^53",
                        "[\"string\",\"integer\",\"array\"]"},
    [FIELD_WEIGHTED_VERTICES] = {are_weighted_vertices,
                                 "a vertex id or an array of them (strings, or whole numbers below "
                                 "2^53), or an object of id to weight",
                                 "[\"string\",\"integer\",\"array\",\"object\"]"},
};

static bool is_numeric(const struct field *field)
{
    return field->type == FIELD_INTEGER || field->type == FIELD_REAL;
}

/* Appends item `index` of a list of names to the error's message. */
static void mention(struct error *error, size_t index, const char *name)
{
    size_t used = strlen(error->message);
    snprintf(error->message + used, sizeof error->message - used, "%s%s", index ? ", " : " ", name);
}

static bool check_range(const struct field *field, double number, struct error *error)
{
    bool low = number < field->min;
    char bound[JSON_NUMBER_SIZE];
    json_format_number(bound, low ? field->min : field->max);
    return (!low && number <= field->max) ||
           error_set(error, ERROR_INVALID, "'%s' must be at %s %s", field->name,
                     low ? "least" : "most", bound);
}

static bool check_string(const struct field *field, const char *string, struct error *error)
{
    if (field->max > 0 && (double)strlen(string) > field->max) {
        return error_set(error, ERROR_INVALID, "'%s' may be at most %.0f bytes long", field->name,
                         field->max);
    }
    if (!field->choices) {
        return true;
    }
    error_set(error, ERROR_INVALID, "'%s' must be one of", field->name);
    for (size_t i = 0; field->choices[i]; i++) {
        if (strcmp(string, field->choices[i]) == 0) {
            return true;
        }
        mention(error, i, field->choices[i]);
    }
    return false;
}

/* json_parse has already refused an object that has an id twice. */
static bool check_weights(const struct field *field, const cJSON *object, struct error *error)
{
    bool any_positive = false;
    for (const cJSON *weight = object->child; weight; weight = weight->next) {
        if (!is_real(weight) || weight->valuedouble < 0) {
            return error_set(error, ERROR_INVALID,
                             "the weight of '%.100s' in '%s' must be a finite number, 0 or more",
                             weight->string, field->name);
        }
        any_positive |= weight->valuedouble > 0;
    }
    return any_positive ||
           error_set(error, ERROR_INVALID, "'%s' needs at least one vertex with a weight above 0",
                     field->name);
}

static bool check_value(const struct field *field, const cJSON *value, struct error *error)
{
    if (!types[field->type].accepts(value)) {
        return error_set(error, ERROR_INVALID, "'%s' must be %s", field->name,
                         types[field->type].expected);
    }
    if (field->type == FIELD_WEIGHTED_VERTICES && is_object(value)) {
        return check_weights(field, value, error);
    }
    if (is_numeric(field)) {
        return check_range(field, value->valuedouble, error);
    }
    for (const cJSON *item = value->child; item && field->type == FIELD_STRINGS;
         item = item->next) {
        if (!check_string(field, item->valuestring, error)) {
            return false;
        }
    }
    return !cJSON_IsString(value) || check_string(field, value->valuestring, error);
}

static bool check_known(const struct field *fields, size_t count, const char *name,
                        const char *subject, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(name, fields[i].name) == 0) {
            return true;
        }
    }
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < count; i++) {
        suggest_offer(&suggestion, fields[i].name);
    }
    error_set(error, ERROR_INVALID, "%s has no parameter '%.100s'%s; it takes%s", subject, name,
              suggest_phrase(&suggestion, "").text, count ? "" : " none");
    for (size_t i = 0; i < count; i++) {
        mention(error, i, fields[i].name);
    }
    return false;
}

bool field_check_all(const struct field *fields, size_t count, const cJSON *params,
                     const char *subject, struct error *error)
{
    for (const cJSON *given = params ? params->child : NULL; given; given = given->next) {
        if (!given->string) {
            return error_set(error, ERROR_INVALID, "%s takes its parameters by name, in an object",
                             subject);
        }
        if (!check_known(fields, count, given->string, subject, error)) {
            return false;
        }
    }
    for (const struct field *field = fields; field < fields + count; field++) {
        const cJSON *value = field_get(params, field->name);
        if (!value && field->required) {
            return error_set(error, ERROR_INVALID, "%s needs the parameter '%s'", subject,
                             field->name);
        }
        if (value && !check_value(field, value, error)) {
            return false;
        }
    }
    return true;
}

static void describe_schema(struct text *out, const struct field *field)
{
    json_open_object(out, "schema");
    json_put_raw(out, "type", types[field->type].schema_type);
    if (is_numeric(field)) {
        json_put_number(out, "minimum", MAX(field->min, -JSON_MAX_INTEGER));
        json_put_number(out, "maximum", MIN(field->max, JSON_MAX_INTEGER));
    } else if (field->type == FIELD_VERTICES) {
        json_put_raw(out, "items", VERTEX_SCHEMA);
    } else if (field->type == FIELD_WEIGHTED_VERTICES) {
        json_put_raw(out, "items", VERTEX_SCHEMA);
        json_put_raw(out, "additionalProperties", "{\"type\":\"number\",\"minimum\":0}");
    } else if (field->max > 0) {
        json_put_number(out, "maxLength", field->max);
    }
    if (field->type == FIELD_STRINGS) {
        json_put_raw(out, "items", "{\"type\":\"string\"}");
    }
    if (field->choices) {
        json_open_array(out, "enum");
        for (const char *const *choice = field->choices; *choice; choice++) {
            json_put_string(out, NULL, *choice);
        }
        json_close_array(out);
    }
    json_close_object(out);
}

void field_describe(struct text *out, const struct field *field)
{
    json_open_object(out, NULL);
    json_put_string(out, "name", field->name);
    json_put_string(out, "description", field->help);
    json_put_flag(out, "required", field->required);
    describe_schema(out, field);
    json_close_object(out);
}

const cJSON *field_get(const cJSON *params, const char *name)
{
    const cJSON *value = json_get(params, name);
    return cJSON_IsNull(value) ? NULL : value;
}

static void append_vertex(struct text *ids, const cJSON *value)
{
    char digits[JSON_NUMBER_SIZE];
    json_format_number(digits, value->valuedouble);
    const char *id = cJSON_IsString(value) ? value->valuestring : digits;
    text_append(ids, id, strlen(id) + 1);
}

size_t field_read_vertices(const cJSON *value, struct text *ids)
{
    if (!is_array(value) && !is_object(value)) {
        append_vertex(ids, value);
        return 1;
    }
    size_t count = 0;
    for (const cJSON *item = value->child; item; item = item->next, count++) {
        if (is_object(value)) {
            text_append(ids, item->string, strlen(item->string) + 1);
        } else {
            append_vertex(ids, item);
        }
    }
    return count;
}
