/* Turns --PARAM VALUE into a job's parameters, going only by what algorithm.list declares. */
#pragma once

#include "client/cli/session/session.h"
#include "client/cli/term/display.h"

/* Fetches the list, and with it settles the command line. */
bool params_load(struct session *session);
/* By name or alias, ignoring case. Belongs to the session. */
const cJSON *params_find_algorithm(struct session *session, const char *name);

/* For each algorithm that the operands from the second on name, the parameters of a job.submit on
 * `graph`; the caller frees the array. An algorithm gets the --PARAMs that it declares, less the
 * optional ones that another of them requires. */
cJSON *params_plan_jobs(struct session *session, const char *graph);

bool params_declares(const cJSON *algorithm, const char *name);
/* Whether some algorithm in the list, which may be NULL, has a flag of this name. */
bool params_is_flag(const cJSON *algorithms, const char *name);
/* Whether `run` or `submit` has an option of that name. */
bool params_is_shadowed(const char *name);
/* "--max-depth" for max_depth, but "--param timeout" for one that is shadowed. */
struct display_text params_option_name(const char *name);
