/* Tells the user, on stderr, of a job's warnings and that a key gave an earlier job. */
#pragma once

#include <cjson/cJSON.h>

/* Prints what this record of a job, or forecast of a dry run, adds to those before it. Accepts
 * NULL. The server sets `reused` only in its reply to the submission; this sets it in the job's
 * later records too, so that --json shows it. */
void notices_take(cJSON *record);
/* For many jobs: from now on, those that keys gave are counted and not named. */
void notices_count_reuses(void);
/* Prints that count, and that of the warnings which several jobs shared. Frees everything. */
void notices_finish(void);
