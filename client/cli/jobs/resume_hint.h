/* Tells how to pick jobs up again when Ctrl-C, or the loss of the server, ends the waiting. */
#pragma once

#include "client/cli/session/session.h"

/* From now on Ctrl-C names these jobs, an array of ids, and then ends the process. */
void resume_hint_begin(const struct session *session, const cJSON *ids);
/* The same while jobs are being submitted, when not all of their ids are known. */
void resume_hint_begin_submitting(const struct session *session);
/* Undoes either. If the server has gone, it reports the session's error and gives the advice. */
void resume_hint_end(struct session *session);
