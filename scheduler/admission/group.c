#include "scheduler/admission/group.h"

#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/chunks/open_store.h"

/* How far each queue is searched for computations to share a batch with. */
#define MAX_SEARCH 1024U

static unsigned lane_limit(const struct admission *admission, const struct computation *computation)
{
    unsigned limit = 1;
    for (const struct kernel_variant *width = computation->variants->widths; width->lanes;
         width++) {
        limit = width->lanes;
    }
    return admission->shared->config.no_lanes ? 1 : MIN(limit, computation->spec->max_lanes);
}

static const struct kernel_variant *narrowest(const struct kernel_variants *variants,
                                              unsigned lanes)
{
    const struct kernel_variant *width = variants->widths;
    while (width->lanes < lanes) {
        width++;
    }
    return width;
}

static bool reserve(struct admission *admission, uint64_t bytes, uint64_t spared)
{
    return budget_available(admission->shared->budget) >= bytes + spared &&
           budget_reserve(admission->shared->budget, bytes);
}

/* The cost of a pass grows about as the square root of the batch's width, and the batch's accounts
 * split it evenly. So an account with few jobs is better off alone than in a wide batch that is
 * full of another account's jobs. */
static bool is_worth_sharing(const struct kernel_variants *variants, unsigned width,
                             unsigned accounts, const struct engine_account *account)
{
    return width <=
           MAX(variants->widths[1].lanes, (uint64_t)accounts * accounts * account->used.queued);
}

static bool is_worth_joining(const struct batch *batch, const struct engine_account *account)
{
    for (unsigned i = 0; i < batch->consumer.shares.count; i++) {
        if (batch->consumer.shares.items[i].account == account) {
            return true;
        }
    }
    return is_worth_sharing(batch->variants, batch->width, batch->consumer.shares.count + 1,
                            account);
}

bool group_take_vacant_lane(struct admission *admission, struct computation *computation,
                            uint64_t spared)
{
    unsigned limit = lane_limit(admission, computation);
    LIST_EACH (link, &admission->batches) {
        struct batch *batch = CONTAINER_OF(link, struct batch, link);
        if (batch->variants == computation->variants && batch->graph == computation->graph &&
            batch->width <= limit && batch_has_vacancy(batch) &&
            is_worth_joining(batch, computation_job(computation)->account)) {
            uint64_t need = footprint_computation(admission, computation);
            if (!reserve(admission, need, spared)) {
                return false;
            }
            computation->reserved = need;
            computation_start(admission, computation);
            computation_gather_equals(admission, computation);
            batch_add(admission, batch, computation);
            return true;
        }
    }
    return false;
}

/* A computation that equals a member does not join, since it will merge with that member. */
static bool may_join(const struct admission *admission, const struct group *group,
                     struct computation *computation)
{
    const struct computation *first = group->computations[0];
    if (computation == first || computation->variants != first->variants ||
        computation->graph != first->graph ||
        lane_limit(admission, computation) != lane_limit(admission, first)) {
        return false;
    }
    const struct engine_job *job = computation_job(computation);
    uint64_t memory = job->status.memory;
    unsigned jobs = 0;
    for (unsigned i = 0; i < group->count; i++) {
        const struct engine_job *member = computation_job(group->computations[i]);
        if (computation_equals(admission, computation, group->computations[i])) {
            return false;
        }
        jobs += member->account == job->account;
        memory += member->account == job->account ? member->status.memory : 0;
    }
    uint64_t spared = account_must_spare(admission->accounts, job->account,
                                         admission->shared->budget, memory - job->status.memory);
    return account_has_room(job->account, jobs, memory, &computation->reason) &&
           (!spared || budget_available(admission->shared->budget) >= memory + spared);
}

static void recruit(const struct admission *admission, struct group *group,
                    const struct list *queue)
{
    struct list *link = queue->next;
    for (unsigned seen = 0; link != queue && seen < MAX_SEARCH && group->count < group->limit;
         seen++, link = link->next) {
        struct computation *computation = CONTAINER_OF(link, struct computation, link);
        if (may_join(admission, group, computation)) {
            group->computations[group->count++] = computation;
            group->first_arrival = MIN(group->first_arrival, computation->arrived);
            group->last_arrival = MAX(group->last_arrival, computation->arrived);
        }
    }
}

/* Drops other accounts' members where sharing is not worthwhile for both sides. The members are
 * grouped by account, starting with the first member's. */
static void drop_unprofitable(struct group *group)
{
    const struct kernel_variants *variants = group->computations[0]->variants;
    const struct engine_account *own = computation_job(group->computations[0])->account;
    unsigned width = narrowest(variants, group->count)->lanes;
    unsigned accounts = 1;
    for (unsigned i = 1; i < group->count; i++) {
        accounts += computation_job(group->computations[i])->account !=
                    computation_job(group->computations[i - 1])->account;
    }
    unsigned kept = 0;
    for (unsigned i = 0; i < group->count; i++) {
        const struct engine_account *account = computation_job(group->computations[i])->account;
        if (account == own || (is_worth_sharing(variants, width, accounts, own) &&
                               is_worth_sharing(variants, width, accounts, account))) {
            group->computations[kept++] = group->computations[i];
        }
    }
    /* A group that has dropped members does not wait for more. */
    group->limit = kept < group->count ? kept : group->limit;
    group->count = kept;
}

void group_find(const struct admission *admission, struct computation *first, struct group *group)
{
    unsigned lanes = lane_limit(admission, first);
    unsigned max_jobs = admission->shared->config.max_jobs;
    *group = (struct group){
        .computations = {first},
        .count = 1,
        .limit = max_jobs ? MIN(lanes, max_jobs - admission->running_computations) : lanes,
        .first_arrival = first->arrived,
        .last_arrival = first->arrived,
    };
    const struct engine_account *own = computation_job(first)->account;
    recruit(admission, group, &own->queue);
    LIST_EACH (link, &admission->accounts->all) {
        const struct engine_account *account = CONTAINER_OF(link, struct engine_account, link);
        if (account != own && !account->shortage.computation) {
            recruit(admission, group, &account->queue);
        }
    }
    drop_unprofitable(group);
}

/* Reserves memory for as many members as fit, and drops the others from the group. Returns the
 * bytes reserved for the batch itself, or 0 if not even one member fits. */
static uint64_t reserve_group(struct admission *admission, struct group *group,
                              const struct open_store *open_store, uint64_t spared)
{
    struct computation *first = group->computations[0];
    if (first->input) {
        uint64_t prepaid = footprint_batch(admission, first, first->variants->widths);
        first->reserved -= prepaid + (open_store->paid ? 0 : open_store->table_memory);
        return prepaid;
    }
    uint64_t needs[PROGRAM_MAX_LANES] = {0};
    uint64_t others = open_store->paid ? 0 : open_store->table_memory;
    for (unsigned i = 0; i < group->count; i++) {
        others += needs[i] = footprint_computation(admission, group->computations[i]);
    }
    for (; group->count > 0; others -= needs[--group->count]) {
        uint64_t state =
            footprint_batch(admission, first, narrowest(first->variants, group->count));
        if (reserve(admission, state + others, spared)) {
            for (unsigned i = 0; i < group->count; i++) {
                group->computations[i]->reserved = needs[i];
            }
            return state;
        }
    }
    return 0;
}

bool group_start(struct admission *admission, struct group *group, uint64_t spared)
{
    struct computation *first = group->computations[0];
    struct open_store *open_store = open_store_acquire(admission->loader, first->open_store->store,
                                                       admission->shared->config.no_shared_reads);
    struct batch *batch = open_store ? batch_create(first, open_store) : NULL;
    if (!batch) {
        if (open_store) {
            open_store_release(admission->loader, open_store);
        }
        struct error error;
        error_memory(&error);
        computation_end(admission, first, NULL, &error);
        return true;
    }
    uint64_t reserved = reserve_group(admission, group, open_store, spared);
    if (!reserved) {
        batch_discard(admission, batch);
        return false;
    }
    open_store->paid = true;
    batch->context.spec = first->spec;
    batch_equip(admission, batch, narrowest(first->variants, group->count), reserved);
    batch_open(admission, batch);
    /* All members start before any merging, which could use up the room in their accounts that they
     * were counted on to have. */
    for (unsigned i = 0; i < group->count; i++) {
        computation_start(admission, group->computations[i]);
    }
    for (unsigned i = 0; i < group->count; i++) {
        computation_gather_equals(admission, group->computations[i]);
        batch_add(admission, batch, group->computations[i]);
    }
    return true;
}
