/* The driver of a job that runs an algorithm: planning, the engine, and the handover of its result.
 *
 * Planning opens the graph and looks up ids, so it is a work item. Each graph has one planner,
 * which takes all the jobs that are waiting as a group and hands them to the engine back to back;
 * that is what lets jobs that were sent together share lanes. A job is admitted only once it is
 * planned, so a bad one is refused rather than recorded. One that then has to wait outside the
 * engine (see waitlist.h) is planned again when its turn comes. */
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

/* Starts from {0}, and sets the result hooks of `jobs`. */
void compute_init(struct compute *compute, struct jobs *jobs);

/* For a new job, or one from the catalogue. Nothing happens to the job within this call. */
bool compute_start(struct compute *compute, struct job *job, struct error *error);

/* Takes over `spec`. The version is in use meanwhile, and closed only for want of memory. */
typedef bool compute_planned_fn(struct call *call, struct version *version, struct job_spec *spec,
                                struct error *error);

/* Plans what `draft` asks for, with no job, and later hands `call` to `planned` or fails it. The
 * draft lasts as long as the call, and has the plan's warnings while `planned` runs. */
bool compute_plan_only(struct call *call, struct version *version, struct job_record *draft,
                       compute_planned_fn *planned, struct error *error);

#define COMPUTE_WAITING_TO_SAVE "for your earlier results to be saved"
#define COMPUTE_WAITING_TO_OPEN "for memory to open its graph"
