/* The slow things, with a progress bar: waiting for a job, and importing. */
#pragma once

#include "client/cli/session.h"

/* The job's record, which the caller frees, once it has ended or `timeout` seconds have passed. */
cJSON *follow_job(struct session *session, const char *job, double timeout);
/* Whether the record says done. If not, the session's error says which job, and why. */
bool follow_check_done(struct session *session, const cJSON *record);

/* Imports as the options say. Returns the record of an import that is done, or NULL. */
cJSON *follow_import(struct session *session, const char *graph, const char *file);
