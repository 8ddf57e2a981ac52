/* Waits for jobs, with a progress bar. */
#pragma once

#include <stdio.h>

#include "client/cli/session/session.h"

/* Returns the job's record, which the caller frees, once it has ended or `timeout` seconds have
 * passed. */
cJSON *wait_for_job(struct session *session, const char *job, double timeout);
/* Whether the record says done. If not, the session's error says which job, and why. */
bool wait_check_done(struct session *session, const cJSON *record);
/* Waits for a job, and fails unless it is done. Prints its record with --json, and otherwise its
 * summary if it is done. */
bool wait_and_report(struct session *session, const char *job, double timeout, FILE *stream);
/* Waits for each job in an array of ids, with one progress bar, and passes each final record to
 * `take`. Fails unless all the jobs are done, and reports the first few that are not. */
bool wait_for_all(struct session *session, const cJSON *ids,
                  void (*take)(void *context, const cJSON *record), void *context);
/* Takes ownership of `begun`, which is a job's record, or NULL from a call that failed. Returns the
 * job's final record if it succeeds. Otherwise it returns NULL, and the session has the job's
 * error. Ctrl-C cancels the job, and then ends the process. */
cJSON *wait_until_done(struct session *session, cJSON *begun);
