#include "scheduler/accounts/account.h"

#include <math.h>

#include "base/memory.h"

/* How far usage may drift apart: whoever has slept gets no more credit than this. */
#define USAGE_SLACK 0.02
/* Each level of priority doubles a batch's share of its account's time, up to this many. */
#define MAX_PRIORITY_LEVELS 6
/* An account that holds this part of the memory leaves as much free for the others. */
#define SPARED_PART 4

void account_init(struct engine *engine, struct engine_account *account)
{
    *account = (struct engine_account){.limits.weight = 1, .references = 1};
    list_init(&account->queue);
    list_insert(&engine->accounts, &account->link);
}

void account_release(struct engine_account *account)
{
    if (--account->references == 0) {
        list_remove(&account->link);
        memory_free(account);
    }
}

struct engine_account *engine_account_open(struct engine *engine, struct error *error)
{
    struct engine_account *account = memory_alloc(sizeof *account);
    if (!account) {
        error_memory(error);
        return NULL;
    }
    core_lock(engine);
    account_init(engine, account);
    engine->open_accounts++;
    core_unlock(engine);
    return account;
}

void engine_account_set(struct engine *engine, struct engine_account *account,
                        const struct engine_limits *limits)
{
    core_lock(engine);
    engine->working_weight += account->shares ? limits->weight - account->limits.weight : 0;
    account->limits = *limits;
    core_ask_admission(engine);
    core_unlock(engine);
}

struct engine_usage engine_account_usage(struct engine *engine,
                                         const struct engine_account *account)
{
    core_lock(engine);
    struct engine_usage usage = account->used;
    core_unlock(engine);
    return usage;
}

void engine_account_hold(struct engine *engine, struct engine_account *account, int64_t bytes)
{
    core_lock(engine);
    account->held += (uint64_t)bytes;
    if (bytes < 0 && account->used.queued) {
        core_ask_admission(engine);
    }
    core_unlock(engine);
}

void engine_account_close(struct engine *engine, struct engine_account *account)
{
    if (account) {
        core_lock(engine);
        engine->open_accounts--;
        account_release(account);
        core_unlock(engine);
    }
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

uint64_t account_must_spare(const struct engine *engine, const struct engine_account *account,
                            uint64_t added)
{
    uint64_t part = engine->budget->limit / SPARED_PART;
    return engine->open_accounts > 1 && account_memory(account) + added >= part ? part : 0;
}

static void set_weight(struct account_share *share, double weight)
{
    share->account->share_weight += weight - share->weight;
    share->weight = weight;
}

static struct account_share *find_share(struct engine *engine, struct batch *batch,
                                        struct engine_account *account)
{
    for (unsigned i = 0; i < batch->share_count; i++) {
        if (batch->shares[i].account == account) {
            return &batch->shares[i];
        }
    }
    if (batch->share_count == COUNT_OF(batch->shares)) {
        return NULL;
    }
    account->references++;
    if (account->shares++ == 0) {
        engine->working_accounts++;
        engine->working_weight += account->limits.weight;
    }
    batch->shares[batch->share_count] = (struct account_share){account, .usage = account->clock};
    return &batch->shares[batch->share_count++];
}

static void drop_share(struct engine *engine, struct batch *batch, struct account_share *share)
{
    struct engine_account *account = share->account;
    if (--account->shares == 0) {
        engine->working_accounts--;
        engine->working_weight -= account->limits.weight;
    }
    *share = batch->shares[--batch->share_count];
    account_release(account);
}

/* Returns whether every job's account has a stake. */
static bool assign_shares(struct engine *engine, struct batch *batch)
{
    bool all = true;
    batch->weight = ldexp(1, -MAX_PRIORITY_LEVELS);
    LANES_EACH (lane, batch->occupied) {
        LIST_EACH (link, &batch->computations[lane]->jobs) {
            const struct engine_job *job = CONTAINER_OF(link, struct engine_job, link);
            struct account_share *share = find_share(engine, batch, job->account);
            double weight =
                ldexp(1, CLAMP(job->priority, -MAX_PRIORITY_LEVELS, MAX_PRIORITY_LEVELS));
            if (share) {
                set_weight(share, MAX(share->weight, weight));
                batch->weight = MAX(batch->weight, weight);
            }
            all &= share != NULL;
        }
    }
    return all;
}

void batch_update_shares(struct engine *engine, struct batch *batch)
{
    for (unsigned i = 0; i < batch->share_count; i++) {
        set_weight(&batch->shares[i], 0);
    }
    bool all = assign_shares(engine, batch);
    for (unsigned i = batch->share_count; i-- > 0;) {
        if (batch->shares[i].weight == 0) {
            drop_share(engine, batch, &batch->shares[i]);
        }
    }
    if (!all) {
        assign_shares(engine, batch);
    }
}

double account_claim(const struct batch *batch)
{
    double claim = 0;
    for (unsigned i = 0; i < batch->share_count; i++) {
        const struct account_share *share = &batch->shares[i];
        claim += share->account->limits.weight * share->weight / share->account->share_weight;
    }
    return claim;
}

void account_set_claim(struct engine *engine, struct batch *batch, double claim)
{
    set_weight(find_share(engine, batch, &engine->common), claim);
    batch->weight = claim;
}

void account_charge(struct batch *batch, double seconds)
{
    for (unsigned i = 0; i < batch->share_count; i++) {
        struct account_share *share = &batch->shares[i];
        struct engine_account *account = share->account;
        double part = seconds / batch->share_count;
        share->usage += part / share->weight;
        /* New batches start at the clock, which must move even if none of them lasts. */
        account->clock += part / account->share_weight;
        account->usage += part / account->limits.weight;
        account->used.seconds += part;
    }
}

bool account_goes_first(const struct account_share *a, const struct account_share *b)
{
    return a->account == b->account ? a->usage < b->usage : a->account->usage < b->account->usage;
}

struct account_share *account_lead(const struct engine *engine, struct batch *batch)
{
    struct account_share *lead = batch->shares;
    for (struct account_share *share = lead; share < batch->shares + batch->share_count; share++) {
        struct engine_account *account = share->account;
        account->usage = MAX(account->usage, engine->usage_floor - USAGE_SLACK);
        share->usage = MAX(share->usage, account->clock - USAGE_SLACK);
        lead = account_goes_first(share, lead) ? share : lead;
    }
    return lead;
}

void account_serve(struct engine *engine, const struct account_share *share)
{
    engine->usage_floor = MAX(engine->usage_floor, share->account->usage);
    share->account->clock = MAX(share->account->clock, share->usage);
}

bool account_is_ahead(const struct account_share *share, const struct account_share *host,
                      bool streamed)
{
    return share->account == host->account
               ? !streamed && share->usage >= host->usage + USAGE_SLACK
               : share->account->usage >= host->account->usage + USAGE_SLACK;
}

struct engine_account *account_find_payer(const struct engine *engine, const struct batch *batch)
{
    struct engine_account *payer = NULL;
    double least = engine->window / engine->working_weight;
    for (unsigned i = 0; i < batch->share_count; i++) {
        struct engine_account *account = batch->shares[i].account;
        double fill = account->streaming / account->limits.weight;
        payer = fill < least ? account : payer;
        least = MIN(least, fill);
    }
    return payer;
}
