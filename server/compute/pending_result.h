/* A result between the engine and its file. Its summary is written, its jobs are reported done,
 * and it is saved in the background, once for all the jobs that were merged. Until then rows are
 * read from memory; afterwards that memory returns to the budget.
 *
 * A long summary is written only when there is room for it (see summary_budget.h), one at a time
 * and for each tenant in turn. The jobs that share a result may then be served in several rounds.
 */
#pragma once

#include "server/compute/summary_budget.h"
#include "server/compute/waitlist.h"
#include "server/jobs/job.h"

struct result;

struct pending_results {
    struct runtime *runtime;
    struct datastore *datastore;
    struct jobs *jobs;
    struct waitlists *waitlists;

    struct list fresh;  /* whose summary is having its first try, so that jobs may still join */
    struct list queued; /* that wait for room for a long summary */
    bool writing;       /* a long summary */
    struct summary_budget summaries;
    uint64_t last_sequence;
};

/* Starts from {0}, and sets the result hooks of `jobs`. */
void pending_results_init(struct pending_results *pending_results, struct jobs *jobs,
                          struct waitlists *waitlists);

/* Takes over a reference to the result, and ends the job: done, unless the summary fails. */
void pending_result_take(struct pending_results *pending_results, struct job *job,
                         struct memory_result *in_memory);

/* For readers of `job->pending_result`. Result and ids may be used on any thread until the release.
 */
struct pending_result *pending_result_retain(struct pending_result *pending);
const struct result *pending_result_rows(const struct pending_result *pending);
struct ids *pending_result_ids(const struct pending_result *pending);
void pending_result_release(struct pending_result *pending);

/* If saving the result has failed, it is tried again now rather than after a pause. */
void pending_result_retry_save(struct pending_result *pending);
