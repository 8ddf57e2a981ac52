/* Holds a result from when the engine finishes it until it is saved to its file. First its summary
 * is written, then its jobs are reported done, and then it is saved in the background, once for all
 * the merged jobs that share it. Until then, job.result reads the rows from memory. Afterwards that
 * memory returns to the budget. Loop thread only, except where noted.
 *
 * The first try at a summary is limited to SUMMARY_SHORT bytes. A longer summary is written only
 * when there is memory for it (see summary_budget.h), one at a time, with tenants taking turns. So
 * the jobs that share a result may get their summaries, and end, in several rounds. */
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

    struct list fresh;  /* results in their first try at a summary; jobs may still join */
    struct list queued; /* results that wait for memory for a long summary */
    bool writing;       /* a long summary is being written */
    struct summary_budget summaries;
    uint64_t last_sequence;
};

/* `pending_results` must be zeroed. Sets the result hooks of `jobs`. */
void pending_results_init(struct pending_results *pending_results, struct jobs *jobs,
                          struct waitlists *waitlists);

/* Takes over a reference to `in_memory`, and becomes the job's driver. The job ends as done once it
 * has its summary, or fails if the summary cannot be written or the result exceeds the disk
 * quota. */
void pending_result_take(struct pending_results *pending_results, struct job *job,
                         struct memory_result *in_memory);

/* Keeps `job->pending_result` alive for a reader. Its rows and ids may be used on any thread until
 * pending_result_release. */
struct pending_result *pending_result_retain(struct pending_result *pending);
const struct result *pending_result_rows(const struct pending_result *pending);
struct ids *pending_result_ids(const struct pending_result *pending);
void pending_result_release(struct pending_result *pending);

/* If saving the result has failed, it is tried again now rather than after a pause. */
void pending_result_retry_save(struct pending_result *pending);
