/* The table of algorithms and their parameters. It is constant, so any thread may use it. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "storage/facts.h"

#define ALGORITHM_MAX_PARAMS 8

enum param_type {
    PARAM_FLAG,
    PARAM_INTEGER,
    PARAM_REAL,
    PARAM_VERTEX,
    PARAM_VERTICES, /* one or more */
};

struct param {
    const char *name;
    const char *help;
    enum param_type type;
    bool required;
    bool has_default;
    double default_value;
    double min; /* inclusive, for integers and reals */
    double max;
};

/* The value of the parameter at the same index. One that was not given is all zero. */
struct argument {
    bool given;
    double number;            /* also a flag, as 0 or 1 */
    const vertex_t *vertices; /* borrowed; in any order, and repeats count once */
    size_t vertex_count;
};

/* Why a job cannot run. If an edge is the cause, the caller adds its ids to the message. */
struct refusal {
    struct error error;
    bool names_edge;
    vertex_t source;
    vertex_t target;
};

struct recipe;

struct algorithm {
    const char *name;
    const char *alias; /* or NULL */
    const char *help;
    const char *value_name; /* the heading of its column */
    bool least_first;       /* the order of `top` */
    const struct param *params;
    size_t param_count;
    /* Gets arguments that are in range, with defaults filled in. */
    struct recipe *(*plan)(const struct graph_facts *graph, const struct argument *arguments,
                           struct refusal *refusal);
};

/* NULL past the last one. */
const struct algorithm *algorithm_at(size_t index);
/* By name or alias, ignoring case; NULL if there is none. */
const struct algorithm *algorithm_find(const char *name);

/* Checks that required arguments are given and numbers in range, and makes the recipe for
 * engine_submit, which the caller owns. */
struct recipe *algorithm_plan(const struct algorithm *algorithm, const struct graph_facts *graph,
                              const struct argument *arguments, struct refusal *refusal);
