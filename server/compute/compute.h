/* The driver (see jobs/job.h) of a job that runs an algorithm. It plans the job, submits it to the
 * engine, and passes the result to pending_result.h. Call these functions on the loop thread.
 *
 * Planning turns the job's arguments into a job spec. It opens the graph and looks up ids, so it
 * runs on a pool thread. Each version of a graph has one planner, which plans all its waiting jobs
 * as one group and submits them to the engine back to back. That lets jobs that were sent together
 * share lanes. A job is admitted only after it is planned, so an invalid job is refused and leaves
 * no record. A job that must then wait outside the engine (see waitlist.h) is planned again when
 * its turn comes. */
#pragma once

#include "server/compute/pending_result.h"
#include "server/compute/top_rows_cache.h"
#include "server/compute/verification.h"
#include "server/compute/waitlist.h"
#include "server/jobs/job.h"
#include "server/net/call.h"

struct compute {
    struct waitlists waitlists;
    struct pending_results pending_results;
    struct top_rows_cache top_rows_cache;
    struct verifications verifications;
};

/* `compute` must be zeroed. Sets the result hooks of `jobs`. */
void compute_init(struct compute *compute, struct jobs *jobs);

/* Becomes the driver of a new job, or of one loaded from the catalogue. The job is neither admitted
 * nor ended within this call. */
bool compute_start(struct compute *compute, struct job *job, struct error *error);

/* Takes over `spec`. The version is retained during the callback. Its `graph` is NULL only if
 * memory was too short to open it. */
typedef bool compute_planned_fn(struct call *call, struct version *version, struct job_spec *spec,
                                struct error *error);

/* For a dry run: plans `draft` without creating a job, and later calls `planned` or fails the call.
 * `draft` must last as long as the call. It holds the plan's warnings while `planned` runs. */
bool compute_plan_only(struct call *call, struct version *version, struct job_record *draft,
                       compute_planned_fn *planned, struct error *error);

#define COMPUTE_WAITING_TO_SAVE "for your earlier results to be saved"
#define COMPUTE_WAITING_TO_OPEN "for memory to open its graph"
