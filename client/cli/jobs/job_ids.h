/* Short forms for lists of job ids: "7-12" for a range, and "-" for the ids on stdin. */
#pragma once

#include "base/text.h"
#include "client/cli/session/session.h"

/* Whether the operands have the form of a list of jobs, even if the list turns out to hold only
 * one. */
bool job_ids_are_many(const struct session *session);
/* Replaces the operands with the ids that they stand for, of which there is at least one. */
bool job_ids_expand(struct session *session);
/* Appends the operands that stand for `ids`. False if they would not fit a line. */
bool job_ids_describe(struct text *out, const cJSON *ids);
