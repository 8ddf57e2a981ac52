/* Waiting for a job, with a progress bar. */
#pragma once

#include <stdio.h>

#include "client/cli/session/session.h"

/* The job's record, which the caller frees, once it has ended or `timeout` seconds have passed. */
cJSON *wait_for_job(struct session *session, const char *job, double timeout);
/* Whether the record says done. If not, the session's error says which job, and why. */
bool wait_check_done(struct session *session, const cJSON *record);
/* Waits, prints the record or else the summary of a job that is done, and fails unless it is. */
bool wait_and_report(struct session *session, const char *job, double timeout, FILE *stream);
/* Waits for each of an array of ids under one bar, and hands its last record to `take`. Fails
 * unless all are done, and reports the first few that are not. */
bool wait_for_all(struct session *session, const cJSON *ids,
                  void (*take)(void *context, const cJSON *record), void *context);
/* Takes over a job's record, or NULL from a call that failed. Returns its last record if it gets
 * done; otherwise NULL, and the session's error is the job's own. Ctrl-C cancels the job, and then
 * ends the process. */
cJSON *wait_until_done(struct session *session, cJSON *begun);
