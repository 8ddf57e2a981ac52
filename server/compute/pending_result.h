/* An answer between the engine and its file. Its summary is written, its jobs are reported done,
 * and it is saved in the background, once for all the jobs that were merged. Until then rows are
 * read from memory; afterwards that memory returns to the budget.
 *
 * A long summary is written only when there is room for it (see summary_budget.h), one at a time
 * and for each tenant in turn. The jobs that share an answer may then be served in several rounds.
 */
#pragma once

#include "server/compute/summary_budget.h"
#include "server/compute/waitlist.h"
#include "server/jobs/job.h"

struct result;

struct outputs {
    struct runtime *runtime;
    struct datastore *datastore;
    struct jobs *jobs;
    struct waitlists *waitlists;

    struct list fresh;  /* whose summary is having its first try, so that jobs may still join */
    struct list queued; /* that wait for room for a long summary */
    bool writing;       /* a long summary */
    struct summary_budget summaries;
    uint64_t turns;
};

/* Starts from {0}, and sets the result hooks of `jobs`. */
void outputs_init(struct outputs *outputs, struct jobs *jobs, struct waitlists *waitlists);

/* Takes over a reference to the answer, and ends the job: done, unless the summary fails. */
void output_take(struct outputs *outputs, struct job *job, struct memory_result *answer);

/* For readers of `job->output`. Result and ids may be used on any thread until the release. */
struct output *output_retain(struct output *output);
const struct result *output_result(const struct output *output);
struct ids *output_ids(const struct output *output);
void output_release(struct output *output);

/* If saving the answer has failed, it is tried again now rather than after a pause. */
void output_hurry(struct output *output);
