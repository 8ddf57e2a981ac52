/* Tells the user, on stderr, about a job's warnings, and when a --key matched an earlier job. */
#pragma once

#include <cjson/cJSON.h>

/* Prints the notices in a job's record, or in a dry run's forecast, that have not been printed yet.
 * Accepts NULL. The server sets `reused` only in its reply to the submission; this sets it in the
 * job's later records too, so that --json shows it. */
void notices_take(cJSON *record);
/* From now on, jobs that a key matched are counted and not named. This suits a submission of many
 * jobs. */
void notices_count_reuses(void);
/* Prints the count of reused jobs, and the count of warnings that were left out as repeats. Frees
 * everything. */
void notices_finish(void);
