/* Declarations of parameters. One declaration is used both to check a request and to describe the
 * parameter in OpenRPC. Any thread. */
#pragma once

#include "protocol/json.h"

enum field_type {
    FIELD_FLAG,
    FIELD_INTEGER,
    FIELD_REAL,
    FIELD_STRING,
    FIELD_STRINGS, /* a string, or an array of one or more */
    FIELD_OBJECT,
    FIELD_ARRAY,    /* of any items; the method checks them */
    FIELD_COLUMN,   /* a string, or a whole number from 1 */
    FIELD_VERTEX,   /* a string, or a whole number from 0 to below 2^53 */
    FIELD_VERTICES, /* a FIELD_VERTEX, or an array of them */
    /* As FIELD_VERTICES, or an object of id to weight. Weights are finite and not negative, and at
     * least one is positive. */
    FIELD_WEIGHTED_VERTICES,
};

struct field {
    const char *name;
    enum field_type type;
    bool required;
    const char *help;
    double min;                 /* inclusive, for integers and reals */
    double max;                 /* also a string's maximum length in bytes, unless 0 */
    const char *const *choices; /* for strings; ends with NULL */
};

/* Checks `params`, which may be NULL, against `fields`. A null counts as not given. `subject` names
 * what takes the parameters, for error messages. */
bool field_check_all(const struct field *fields, size_t count, const cJSON *params,
                     const char *subject, struct error *error);

/* Appends an OpenRPC content descriptor. */
void field_describe(struct text *out, const struct field *field);

/* A parameter's value, or NULL if it is absent or null. */
const cJSON *field_get(const cJSON *params, const char *name);
/* Appends each id of a checked vertex field, or each string of a FIELD_STRINGS, to `ids`, with a
 * NUL after each. Returns how many it appended. */
size_t field_read_vertices(const cJSON *value, struct text *ids);
