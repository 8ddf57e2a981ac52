/* An answer between the engine and its file. Its summary is written, its jobs are reported done,
 * and it is saved in the background, once for all the jobs that were merged. Until then rows are
 * read from memory; afterwards that memory returns to the budget. */
#pragma once

#include "server/job.h"
#include "storage/result.h"

/* Takes over a reference to the answer, and ends the job: done, unless the summary fails. */
void output_take(struct job *job, struct answer *answer);

/* For readers of `job->output`. Result and ids may be used on any thread until the release. */
struct output *output_retain(struct output *output);
const struct result *output_result(const struct output *output);
struct ids *output_ids(const struct output *output);
void output_release(struct output *output);

/* The server is stopping: an answer whose saving failed gets its last try now. */
void output_hurry(struct output *output);
