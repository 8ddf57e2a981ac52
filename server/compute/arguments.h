/* Checks an algorithm's arguments, parses them from JSON, and turns them into a job spec. */
#pragma once

#include "algorithms/algorithm.h"
#include "protocol/json.h"
#include "server/state/warnings.h"
#include "storage/graph/ids.h"

/* The algorithm, or ERROR_NOT_FOUND with a list of those that exist. Any thread. */
const struct algorithm *arguments_find_algorithm(const char *name, struct error *error);

/* Checks `params` against the algorithm's declaration and returns them as JSON that the caller
 * frees: in the declared order, with ids as strings and weights sorted by id, so that equal
 * requests are equal text. */
char *arguments_normalise(const struct algorithm *algorithm, const cJSON *params,
                          struct error *error);

/* Parsed arguments; start from {0}. A queued job's memory is charged by the length of its JSON, so
 * the ids and weights stay as text, which is never longer than that JSON. */
struct arguments {
    const struct algorithm *algorithm;
    struct argument values[GS_MAX_PARAMS]; /* without their vertices */
    bool has_weights[GS_MAX_PARAMS];
    struct text ids;     /* the ids of each parameter in turn, each ending with a NUL */
    struct text weights; /* likewise, of the parameters that have them */
};

/* Parses the JSON from arguments_normalise. Loop thread. Call arguments_free even after a
 * failure. */
bool arguments_parse(struct arguments *arguments, const char *algorithm, const char *json,
                     struct error *error);
void arguments_free(struct arguments *arguments);

/* Looks the ids up and makes the job spec, which the caller owns. It adds to `warnings` whatever in
 * the request or the graph has no effect. It blocks. */
struct job_spec *arguments_plan(const struct arguments *arguments, bool spill,
                                const struct graph_facts *facts, const struct ids *ids,
                                struct warnings *warnings, struct error *error);
/* ids_find, with a message for users. It blocks. */
bool arguments_find_id_index(const struct ids *ids, const char *id, id_index_t *id_index,
                             struct error *error);
