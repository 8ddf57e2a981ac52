/* Turns --PARAM VALUE into a job's parameters, going only by what algorithm.list declares. */
#pragma once

#include "client/cli/session/session.h"

/* Fetches the list of algorithms, and parses the command line again now that the parameters' types
 * are known. */
bool job_params_load(struct session *session);
/* Finds an algorithm by name or alias, ignoring case. The result belongs to the session. */
const cJSON *job_params_find_algorithm(struct session *session, const char *name);

/* Returns an array, which the caller frees, with the parameters of a job.submit on `graph` for each
 * algorithm that is named by the second and later operands. An algorithm gets the --PARAMs that it
 * declares, except for an optional one that another of these algorithms requires. */
cJSON *job_params_build(struct session *session, const char *graph);
