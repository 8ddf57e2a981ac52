/* Turns --PARAM VALUE into a job's parameters, going only by what algorithm.list declares. */
#pragma once

#include "client/cli/session/session.h"

/* Fetches the list, and with it settles the command line. */
bool job_params_load(struct session *session);
/* By name or alias, ignoring case. Belongs to the session. */
const cJSON *job_params_find_algorithm(struct session *session, const char *name);

/* For each algorithm that the operands from the second on name, the parameters of a job.submit on
 * `graph`; the caller frees the array. An algorithm gets the --PARAMs that it declares, less the
 * optional ones that another of them requires. */
cJSON *job_params_build(struct session *session, const char *graph);
