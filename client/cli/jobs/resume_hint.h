/* Tells the user how to resume waiting for jobs, after Ctrl-C or the loss of the server. */
#pragma once

#include "client/cli/session/session.h"

/* From now on, Ctrl-C prints the hint for these jobs, an array of ids, and then ends the
 * process. */
void resume_hint_begin(const struct session *session, const cJSON *ids);
/* Like resume_hint_begin, for use while jobs are being submitted and not all their ids are
 * known. */
void resume_hint_begin_submitting(const struct session *session);
/* Restores the handling of Ctrl-C. If the server has gone, it reports the session's error and
 * prints the hint. */
void resume_hint_end(struct session *session);
