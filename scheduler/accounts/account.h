/* Who has had how much of the cores. The lock is held.
 *
 * Time is shared out on two levels: among accounts by weight, and within one among its batches by
 * priority. Each level serves whoever has had the least for its share. A batch that holds jobs of
 * several accounts runs on the credit of any of them, and they split its cost. */
#pragma once

#include "scheduler/core.h"

void account_init(struct engine *engine, struct engine_account *account);
/* Accounts are freed by their last release. */
void account_release(struct engine_account *account);

static inline uint64_t account_memory(const struct engine_account *account)
{
    return account->used.memory + account->held;
}

/* Whether the account may start one more job, on top of `jobs` that need `memory` in all. If not,
 * `*reason` says why. */
bool account_has_room(const struct engine_account *account, unsigned jobs, uint64_t memory,
                      enum wait_reason *reason);

/* The bytes that it must leave free when it starts a job, once it holds `added` more than now. */
uint64_t account_must_spare(const struct engine *engine, const struct engine_account *account,
                            uint64_t added);

/* Gives the batch a stake for each account that has a job in it, and no others. */
void batch_update_shares(struct engine *engine, struct batch *batch);
/* Its part of the cores, in units of weight. A rank that has no accounts goes by that. */
double account_claim(const struct batch *batch);
void account_set_claim(struct engine *engine, struct batch *batch, double claim);
void account_charge(struct batch *batch, double seconds);

/* The stake on whose credit a batch that is not doomed would run. */
struct account_share *account_lead(const struct engine *engine, struct batch *batch);
bool account_goes_first(const struct account_share *a, const struct account_share *b);
/* Notes that this stake was the most deserving. */
void account_serve(struct engine *engine, const struct account_share *share);
/* Whether it has had too much lately to ride along on a chunk of `host`. Within one account that is
 * never so for a chunk that was just read. */
bool account_is_ahead(const struct account_share *share, const struct account_share *host,
                      bool streamed);

static inline bool account_contested(const struct engine *engine)
{
    return engine->working_accounts > 1;
}

/* Of the batch's accounts, the one with the most room in its part of the loader's window; NULL if
 * none has any. */
struct engine_account *account_find_payer(const struct engine *engine, const struct batch *batch);
