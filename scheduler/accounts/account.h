/* Accounts record how much of the cores each tenant has had, and decide who is served next. The
 * engine's lock is held for every call.
 *
 * Time is shared on two levels: among accounts by their weights, and within an account among its
 * batches by priority. Each level serves whoever has had the least for its weight. A batch that
 * holds jobs of several accounts may run on the turn of any of them, and they split its cost. */
#pragma once

#include "base/list.h"
#include "scheduler/program/program.h"
#include "scheduler/state/types.h"

/* Why a queued job has not started. */
enum wait_reason {
    WAIT_GATHERING,
    WAIT_MEMORY,
    WAIT_JOB_LIMIT,
    WAIT_OWN_JOBS,
    WAIT_OWN_MEMORY,
    WAIT_TURN,
};

/* An account's first computation that is short of memory. Others may have to wait for it. */
struct shortage {
    struct list *computation; /* its link in the queue, or NULL if there is none */
    double since;
    double holding_since; /* since when others have been held back for it */
    double patience;      /* for how many seconds they may be */
};

struct engine_account {
    struct list link;
    unsigned
        references; /* from its opener, its jobs, its shares and the requests that it pays for */
    struct engine_limits limits;
    struct engine_usage used;
    uint64_t held; /* see engine_account_hold */

    /* Admission keeps these. */
    struct list queue; /* of computations, by falling priority, then by arrival */
    uint64_t stuck;    /* the last round of admission in which it could start nothing more */
    struct shortage shortage;

    unsigned shares;     /* in running batches */
    double share_weight; /* the sum of their weights */
    double usage;       /* seconds of work over its weight; the account with the least goes first */
    double clock;       /* the usage that each share would have if all were served evenly */
    uint32_t streaming; /* pages of the loader's window that it holds */
};

/* One account's part in one batch. */
struct account_share {
    struct engine_account *account;
    double weight; /* follows from the highest priority among the account's jobs in the batch */
    double usage;  /* seconds of work over that weight */
};

/* The accounts that pay for one batch. Any that do not fit the array pay nothing. */
struct batch_shares {
    struct account_share items[PROGRAM_MAX_LANES];
    unsigned count;
    double weight; /* the greatest of theirs */
};

struct accounts {
    struct list all;
    struct engine_account common; /* for jobs that name no account */
    unsigned open;                /* not counting that one */
    unsigned working;             /* those that have shares */
    double working_weight;        /* the sum of their weights */
    double usage_floor;           /* the greatest usage at which any account has been served */
};

/* Starts from {0}. */
void accounts_init(struct accounts *accounts);

/* Whether several accounts have batches running, so that the disk must be shared among them. */
static inline bool accounts_are_contested(const struct accounts *accounts)
{
    return accounts->working > 1;
}

/* Takes over an account from memory_alloc, and gives it weight 1 and no limits. */
void account_open(struct accounts *accounts, struct engine_account *account);
void account_set_limits(struct accounts *accounts, struct engine_account *account,
                        const struct engine_limits *limits);
/* Gives up the opener's reference. */
void account_close(struct accounts *accounts, struct engine_account *account);
/* The last release frees the account. */
void account_release(struct engine_account *account);

static inline uint64_t account_memory(const struct engine_account *account)
{
    return account->used.memory + account->held;
}

/* Whether the account may start one more job, on top of `jobs` that need `memory` in all. If not,
 * `*reason` says why. */
bool account_has_room(const struct engine_account *account, unsigned jobs, uint64_t memory,
                      enum wait_reason *reason);
/* The bytes of `budget` that the account must leave free for others when it starts a job, once it
 * holds `added` bytes more than now. */
uint64_t account_must_spare(const struct accounts *accounts, const struct engine_account *account,
                            const struct budget *budget, uint64_t added);

/* To bring a batch's shares up to date, clear their weights, add each of its jobs, and drop the
 * shares that are left unused. Adding returns false if the array is full. */
void account_clear_weights(struct batch_shares *shares);
bool account_add_job(struct accounts *accounts, struct batch_shares *shares,
                     struct engine_account *account, int priority);
void account_drop_unused(struct accounts *accounts, struct batch_shares *shares);

/* A batch's part of the cores, in units of account weight. A rank other than 0 has no accounts, so
 * it sets the figure that rank 0 sends. */
double account_claim(const struct batch_shares *shares);
void account_set_claim(struct accounts *accounts, struct batch_shares *shares, double claim);
/* Splits the seconds that a batch has worked among its accounts. */
void account_charge(struct batch_shares *shares, double seconds);

/* The share on whose turn a batch would run. The batch must have one, so it must not be aborted. */
struct account_share *account_next_share(const struct accounts *accounts,
                                         struct batch_shares *shares);
bool account_goes_first(const struct account_share *a, const struct account_share *b);
/* Records that this share was chosen ahead of all others. */
void account_serve(struct accounts *accounts, const struct account_share *share);
/* Whether `share` has had too much lately to visit a chunk together with `chosen`. Within one
 * account that is never so for a chunk that was just read, which `streamed` says. */
bool account_is_ahead(const struct account_share *share, const struct account_share *chosen,
                      bool streamed);

/* Of a batch's accounts, the one with the most room in its part of the loader's window, which is
 * `window` pages in all; NULL if none has any. */
struct engine_account *account_find_payer(const struct accounts *accounts,
                                          const struct batch_shares *shares, uint32_t window);
