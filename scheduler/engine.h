/* The engine runs jobs on stored graphs and lets them share reads, cache and arithmetic. It starts
 * threads of its own. Any thread may call any function but engine_stop at any time, and none but
 * engine_start and engine_stop waits for a disk or for computation. */
#pragma once

#include "scheduler/state/types.h"

struct engine;
struct replica;

/* What the engine holds apart from jobs: the buffer, its tables and the threads' scratch space. */
uint64_t engine_fixed_memory(const struct engine_config *config);

/* Jobs reserve their state from `budget`, which outlives the engine and its answers. The caller
 * leaves engine_fixed_memory out of that budget. */
struct engine *engine_start(const struct engine_config *config, struct budget *budget,
                            struct error *error);
/* Every job must have been released, and every account closed. Waits for the threads, then frees
 * the engine. */
void engine_stop(struct engine *engine);

/* It starts with weight 1 and no limits. */
struct engine_account *engine_account_open(struct engine *engine, struct error *error);
/* Running jobs go on under lower limits; a queued one that can no longer ever fit fails. */
void engine_account_set(struct engine *engine, struct engine_account *account,
                        const struct engine_limits *limits);
struct engine_usage engine_account_usage(struct engine *engine,
                                         const struct engine_account *account);
/* Counts memory that the account's finished jobs still hold, so that its next jobs wait as they
 * would for running ones. A negative number gives it back. It is not part of engine_account_usage.
 */
void engine_account_hold(struct engine *engine, struct engine_account *account, int64_t bytes);
/* Its jobs go on. Accepts NULL. */
void engine_account_close(struct engine *engine, struct engine_account *account);

/* Queues the job, which the caller releases. ERROR_QUOTA, with the need and the limit, if it could
 * not fit its account or even an idle engine. */
struct engine_job *engine_submit(struct engine *engine, const struct engine_request *request,
                                 struct error *error);
/* What engine_submit would do now, without doing it. It takes the recipe and fails alike. `status`
 * gets `memory`, `spilled`, `merged`, and as its state either running, or queued with `waiting`. */
bool engine_forecast(struct engine *engine, const struct engine_request *request,
                     struct engine_status *status, struct error *error);
/* Ends the job before it returns, unless it has ended already. Its memory follows shortly. */
void engine_cancel(struct engine *engine, struct engine_job *job);
void engine_status(struct engine *engine, const struct engine_job *job,
                   struct engine_status *status);
/* A new reference to a done job's answer, or else NULL. Merged jobs share one. The answer's memory
 * stays reserved, and so may keep other jobs waiting, until the job and all references are gone. */
struct memory_result *engine_answer(struct engine *engine, const struct engine_job *job);
/* Cancels the job if it has not ended, and frees it. */
void engine_release(struct engine *engine, struct engine_job *job);

/* Call it before releasing a graph for good. Once that is so for every open version on a store, the
 * engine drops the store's pages and its own reference, now or when the last job on it ends. */
void engine_forget(struct engine *engine, struct graph *graph);
void engine_stats(struct engine *engine, struct engine_stats *stats);
/* Another rank's are as of its last exchange. */
struct engine_load engine_rank_load(struct engine *engine, unsigned rank);

/* On a rank other than 0: makes what takes its batches from rank 0; see cluster/replica.h. `folder`
 * has a folder for each graph, named by its stamp. It and the engine outlive the replica. */
struct replica *engine_open_replica(struct engine *engine, const char *folder, struct error *error);
