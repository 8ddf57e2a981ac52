#include "scheduler/accounts/account.h"

#include <math.h>

#include "base/memory.h"

/* How many seconds usages may drift apart. An idle account or share earns no more credit than
 * this. */
#define USAGE_SLACK 0.02
/* Each level of priority doubles a batch's share of its account's time, up to this many. */
#define MAX_PRIORITY_LEVELS 6
/* An account that holds 1 / SPARED_PART of the memory must leave as much free for other
 * accounts. */
#define SPARED_PART 4

static void init(struct accounts *accounts, struct engine_account *account)
{
    *account = (struct engine_account){.limits.weight = 1, .references = 1};
    list_init(&account->queue);
    list_insert(&accounts->all, &account->link);
}

void accounts_init(struct accounts *accounts)
{
    list_init(&accounts->all);
    init(accounts, &accounts->common);
}

void account_release(struct engine_account *account)
{
    if (--account->references == 0) {
        list_remove(&account->link);
        memory_free(account);
    }
}

void account_open(struct accounts *accounts, struct engine_account *account)
{
    init(accounts, account);
    accounts->open++;
}

void account_set_limits(struct accounts *accounts, struct engine_account *account,
                        const struct engine_limits *limits)
{
    accounts->working_weight += account->shares ? limits->weight - account->limits.weight : 0;
    account->limits = *limits;
}

void account_close(struct accounts *accounts, struct engine_account *account)
{
    accounts->open--;
    account_release(account);
}

bool account_has_room(const struct engine_account *account, unsigned jobs, uint64_t memory,
                      enum wait_reason *reason)
{
    const struct engine_limits *limits = &account->limits;
    if (limits->running && account->used.running + jobs >= limits->running) {
        *reason = WAIT_OWN_JOBS;
        return false;
    }
    if (limits->memory && account_memory(account) + memory > limits->memory) {
        *reason = WAIT_OWN_MEMORY;
        return false;
    }
    return true;
}

uint64_t account_must_spare(const struct accounts *accounts, const struct engine_account *account,
                            const struct budget *budget, uint64_t added)
{
    uint64_t part = budget->limit / SPARED_PART;
    return accounts->open > 1 && account_memory(account) + added >= part ? part : 0;
}

static void set_weight(struct account_share *share, double weight)
{
    share->account->share_weight += weight - share->weight;
    share->weight = weight;
}

static struct account_share *find_share(struct accounts *accounts, struct batch_shares *shares,
                                        struct engine_account *account)
{
    for (unsigned i = 0; i < shares->count; i++) {
        if (shares->items[i].account == account) {
            return &shares->items[i];
        }
    }
    if (shares->count == COUNT_OF(shares->items)) {
        return NULL;
    }
    account->references++;
    if (account->shares++ == 0) {
        accounts->working++;
        accounts->working_weight += account->limits.weight;
    }
    shares->items[shares->count] = (struct account_share){account, .usage = account->clock};
    return &shares->items[shares->count++];
}

static void drop_share(struct accounts *accounts, struct batch_shares *shares,
                       struct account_share *share)
{
    struct engine_account *account = share->account;
    if (--account->shares == 0) {
        accounts->working--;
        accounts->working_weight -= account->limits.weight;
    }
    *share = shares->items[--shares->count];
    account_release(account);
}

void account_clear_weights(struct batch_shares *shares)
{
    for (unsigned i = 0; i < shares->count; i++) {
        set_weight(&shares->items[i], 0);
    }
    shares->weight = ldexp(1, -MAX_PRIORITY_LEVELS);
}

bool account_add_job(struct accounts *accounts, struct batch_shares *shares,
                     struct engine_account *account, int priority)
{
    struct account_share *share = find_share(accounts, shares, account);
    double weight = ldexp(1, CLAMP(priority, -MAX_PRIORITY_LEVELS, MAX_PRIORITY_LEVELS));
    if (share) {
        set_weight(share, MAX(share->weight, weight));
        shares->weight = MAX(shares->weight, weight);
    }
    return share != NULL;
}

void account_drop_unused(struct accounts *accounts, struct batch_shares *shares)
{
    for (unsigned i = shares->count; i-- > 0;) {
        if (shares->items[i].weight == 0) {
            drop_share(accounts, shares, &shares->items[i]);
        }
    }
}

double account_claim(const struct batch_shares *shares)
{
    double claim = 0;
    for (unsigned i = 0; i < shares->count; i++) {
        const struct account_share *share = &shares->items[i];
        claim += share->account->limits.weight * share->weight / share->account->share_weight;
    }
    return claim;
}

void account_set_claim(struct accounts *accounts, struct batch_shares *shares, double claim)
{
    set_weight(find_share(accounts, shares, &accounts->common), claim);
    shares->weight = claim;
}

void account_charge(struct batch_shares *shares, double seconds)
{
    for (unsigned i = 0; i < shares->count; i++) {
        struct account_share *share = &shares->items[i];
        struct engine_account *account = share->account;
        double part = seconds / shares->count;
        share->usage += part / share->weight;
        /* A new share's usage starts at the account's clock, so the clock must advance even if
         * every batch is short-lived. */
        account->clock += part / account->share_weight;
        account->usage += part / account->limits.weight;
        account->used.seconds += part;
    }
}

bool account_goes_first(const struct account_share *a, const struct account_share *b)
{
    return a->account == b->account ? a->usage < b->usage : a->account->usage < b->account->usage;
}

struct account_share *account_next_share(const struct accounts *accounts,
                                         struct batch_shares *shares)
{
    struct account_share *lead = shares->items;
    for (struct account_share *share = lead; share < shares->items + shares->count; share++) {
        struct engine_account *account = share->account;
        account->usage = MAX(account->usage, accounts->usage_floor - USAGE_SLACK);
        share->usage = MAX(share->usage, account->clock - USAGE_SLACK);
        lead = account_goes_first(share, lead) ? share : lead;
    }
    return lead;
}

void account_serve(struct accounts *accounts, const struct account_share *share)
{
    accounts->usage_floor = MAX(accounts->usage_floor, share->account->usage);
    share->account->clock = MAX(share->account->clock, share->usage);
}

bool account_is_ahead(const struct account_share *share, const struct account_share *chosen,
                      bool streamed)
{
    return share->account == chosen->account
               ? !streamed && share->usage >= chosen->usage + USAGE_SLACK
               : share->account->usage >= chosen->account->usage + USAGE_SLACK;
}

struct engine_account *account_find_payer(const struct accounts *accounts,
                                          const struct batch_shares *shares, uint32_t window)
{
    struct engine_account *payer = NULL;
    double least = window / accounts->working_weight;
    for (unsigned i = 0; i < shares->count; i++) {
        struct engine_account *account = shares->items[i].account;
        double fill = account->streaming / account->limits.weight;
        payer = fill < least ? account : payer;
        least = MIN(least, fill);
    }
    return payer;
}
