/* The engine runs jobs on stored graphs and lets them share reads, cache and arithmetic. It starts
 * threads of its own. Any thread may call any function but engine_stop at any time, and none but
 * engine_start and engine_stop waits for a disk or for computation. */
#pragma once

#include "scheduler/state/types.h"

struct engine;
struct replica;

/* What the engine holds apart from jobs: the buffer, its tables and the threads' scratch space. */
uint64_t engine_fixed_memory(const struct engine_config *config);

/* Jobs reserve their state from `budget`, which outlives the engine and its results. The caller
 * leaves engine_fixed_memory out of that budget. */
struct engine *engine_start(const struct engine_config *config, struct budget *budget,
                            struct error *error);
/* Every job must have been released, and every account closed. Waits for the threads, then frees
 * the engine. */
void engine_stop(struct engine *engine);

/* A new account has weight 1 and no limits. */
struct engine_account *engine_account_open(struct engine *engine, struct error *error);
/* If the limits are lowered, running jobs continue, and a queued job that can now never fit
 * fails. */
void engine_account_set(struct engine *engine, struct engine_account *account,
                        const struct engine_limits *limits);
struct engine_usage engine_account_usage(struct engine *engine,
                                         const struct engine_account *account);
/* Counts memory that the account's finished jobs still hold, so that its next jobs wait as they
 * would for running ones. A negative number gives it back. It is not part of engine_account_usage.
 */
void engine_account_hold(struct engine *engine, struct engine_account *account, int64_t bytes);
/* The account's jobs continue. Accepts NULL. */
void engine_account_close(struct engine *engine, struct engine_account *account);

/* Queues the job, which the caller releases. Fails with ERROR_QUOTA, stating the need and the
 * limit, if the job could never fit its account or an idle engine. */
struct engine_job *engine_submit(struct engine *engine, const struct engine_request *request,
                                 struct error *error);
/* Predicts what engine_submit would do now. Like engine_submit it takes over the job spec, and it
 * fails in the same cases. `status` gets `memory`, `spilled`, `merged`, and as its state either
 * running, or queued with `waiting`. */
bool engine_forecast(struct engine *engine, const struct engine_request *request,
                     struct engine_status *status, struct error *error);
/* Ends the job before it returns, unless the job has ended already. Its memory is freed soon
 * after. */
void engine_cancel(struct engine *engine, struct engine_job *job);
void engine_status(struct engine *engine, const struct engine_job *job,
                   struct engine_status *status);
/* Returns a new reference to a done job's result, or else NULL. Merged jobs share one result. Its
 * memory stays reserved, and so may keep other jobs waiting, until the job and all references are
 * gone. */
struct memory_result *engine_result(struct engine *engine, const struct engine_job *job);
/* Cancels the job if it has not ended, and frees it. */
void engine_release(struct engine *engine, struct engine_job *job);

/* Call it before releasing a graph for good. Once every open version of a store has been forgotten,
 * the engine drops the store's pages and its own reference, at once or when the last job on the
 * store ends. */
void engine_forget(struct engine *engine, struct graph *graph);
void engine_stats(struct engine *engine, struct engine_stats *stats);
/* The figures of another rank are as of its last exchange. */
struct rank_status engine_rank_load(struct engine *engine, unsigned rank);

/* On a rank other than 0, creates the replica that runs the batches of rank 0; see
 * cluster/replica.h. `folder` has a folder for each graph, named by its stamp. `folder` and the
 * engine outlive the replica. */
struct replica *engine_open_replica(struct engine *engine, const char *folder, struct error *error);
