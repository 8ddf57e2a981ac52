/* The account that holds the least memory for its weight starts a computation next.
 *
 * Within an account, computations start in order. One that waits for memory holds up those behind
 * it, but one that only waits for others to share lanes with does not.
 *
 * While a large computation waits for memory, other accounts' computations may still start. Once
 * those alone keep it from fitting, further ones are held back. So small jobs cannot starve a large
 * one, and a large one that waits for an endless job does not stop everybody. */
#include "scheduler/admission/admission.h"

#include <math.h>

#include "base/clock.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/batch.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/admission/group.h"
#include "scheduler/chunks/open_store.h"

/* Memory is also freed outside the engine without notice, so admission polls at this interval. */
#define MEMORY_POLL 0.005
/* Arrivals prolong the gathering, up to this many times the configured time. */
#define MAX_GATHER_FACTOR 8
/* The gap that is allowed within a burst: a part of the configured time, and at most these seconds.
 */
#define BURST_GAP_PART 16
#define MAX_BURST_GAP 0.05
/* The seconds for which other accounts are at first held back for a computation that is short of
 * memory. The time doubles whenever it passes in vain. */
#define FIRST_PATIENCE 1.0

enum outcome {
    ADMITTED, /* or failed: either way it has left the queue */
    GATHERING,
    LIMITED, /* by a quota, or by what its account holds already */
    SHORT,   /* of memory that others hold */
};

/* A lone job in an idle engine expects no companions. But its client may be halfway through writing
 * a burst of requests, so the job allows a moment for the next one to arrive. */
static double gather_time(const struct admission *admission, const struct group *group)
{
    const struct engine_stats *stats = &admission->shared->stats;
    double time = admission->shared->config.gather_time;
    bool alone = group->computations[0]->arrival == ARRIVAL_LONE &&
                 stats->jobs_queued + stats->jobs_running == 1;
    return alone ? MIN(time / BURST_GAP_PART, MAX_BURST_GAP) : time;
}

static bool gathers(struct admission *admission, const struct group *group, double now)
{
    double time = gather_time(admission, group);
    double start = MIN(group->last_arrival + time, group->first_arrival + MAX_GATHER_FACTOR * time);
    /* Even a full group waits for the end of its burst, or a short job could be over before an
     * identical one is there to merge with it. */
    bool in_burst = group->computations[0]->arrived > admission->burst_ended;
    if ((group->count == group->limit && !in_burst) || now >= start) {
        return false;
    }
    for (unsigned i = 0; i < group->count; i++) {
        group->computations[i]->reason = WAIT_GATHERING;
        group->computations[i]->passed = admission->round;
    }
    admission->due_at = MIN(admission->due_at, start);
    return true;
}

static enum outcome admit(struct admission *admission, struct computation *computation, double now)
{
    const struct engine_job *job = computation_job(computation);
    struct error error;
    /* Since the job was submitted, a lowered quota or newly opened graphs may have left it too
     * little memory ever to run. */
    if (!footprint_check(admission, job, &error)) {
        computation_end(admission, computation, NULL, &error);
        return ADMITTED;
    }
    if (!account_has_room(job->account, 0, job->status.memory, &computation->reason)) {
        return LIMITED;
    }
    if (computation_try_merging(admission, computation)) {
        return ADMITTED;
    }
    if (admission->shared->config.max_jobs &&
        admission->running_computations >= admission->shared->config.max_jobs) {
        computation->reason = WAIT_JOB_LIMIT;
        return LIMITED;
    }
    uint64_t spared =
        account_must_spare(admission->accounts, job->account, admission->shared->budget, 0);
    if (group_take_vacant_lane(admission, computation, spared)) {
        return ADMITTED;
    }
    struct group group;
    group_find(admission, computation, &group);
    if (gathers(admission, &group, now)) {
        return GATHERING;
    }
    if (group_start(admission, &group, spared)) {
        return ADMITTED;
    }
    if (list_empty(&admission->batches)) {
        open_store_shed_tables(admission->loader, computation->open_store);
    }
    computation->reason = WAIT_MEMORY;
    admission->due_at = MIN(admission->due_at, now + MEMORY_POLL);
    return spared ? LIMITED : SHORT;
}

static struct computation *short_computation(const struct shortage *shortage)
{
    return CONTAINER_OF(shortage->computation, struct computation, link);
}

/* Whether the waiting computation would fit, were it not for those that have started since it began
 * to wait. */
static bool is_overtaken(const struct admission *admission, const struct shortage *shortage)
{
    const struct open_store *open_store = short_computation(shortage)->open_store;
    uint64_t room = budget_available(admission->shared->budget) +
                    (open_store->paid ? open_store->table_memory : 0);
    LIST_EACH (link, &admission->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        bool all_later = true;
        LANES_EACH (lane, batch->occupied) {
            bool later = batch->computations[lane]->started >= shortage->since;
            room += later ? batch->computations[lane]->reserved : 0;
            all_later &= later;
        }
        room += all_later ? batch->reserved : 0;
    }
    return room >= computation_job(short_computation(shortage))->status.memory;
}

static bool others_must_wait(struct admission *admission, double now)
{
    struct shortage *oldest = NULL;
    LIST_EACH (link, &admission->accounts->all) {
        struct shortage *shortage = &CONTAINER_OF(link, struct engine_account, link)->shortage;
        if (!shortage->computation || !is_overtaken(admission, shortage)) {
            shortage->holding_since = now;
        } else if (!oldest || shortage->since < oldest->since) {
            oldest = shortage;
        }
    }
    if (!oldest) {
        return false;
    }
    if (now >= oldest->holding_since + oldest->patience) {
        /* The computations in its way may never end, so from now on they count as having come
         * first. */
        oldest->since = oldest->holding_since = clock_now();
        oldest->patience *= 2;
        return false;
    }
    return admission->accounts->open > 1 &&
           admit(admission, short_computation(oldest), now) == SHORT;
}

static struct computation *next_in_queue(const struct admission *admission,
                                         const struct engine_account *account)
{
    LIST_EACH (link, &account->queue) {
        struct computation *computation = CONTAINER_OF(link, struct computation, link);
        if (computation->passed != admission->round) {
            return computation;
        }
    }
    return NULL;
}

static struct computation *choose_computation(const struct admission *admission)
{
    struct computation *choice = NULL;
    double least = INFINITY;
    LIST_EACH (link, &admission->accounts->all) {
        const struct engine_account *account = CONTAINER_OF(link, struct engine_account, link);
        double held = (double)account->used.memory / account->limits.weight;
        struct computation *computation = account->stuck == admission->round || held > least
                                              ? NULL
                                              : next_in_queue(admission, account);
        /* Under a limit on jobs, the accounts may all hold no memory. Past usage breaks the tie. */
        if (computation &&
            (!choice || held < least || account->usage < computation_job(choice)->account->usage)) {
            choice = computation;
            least = held;
        }
    }
    return choice;
}

void admission_run(struct admission *admission, double now)
{
    admission->due_at = INFINITY;
    admission->round++;
    /* Second programs start first, because their memory is already reserved. */
    LIST_EACH (link, &admission->awaiting_second_stage) {
        struct group group = {{CONTAINER_OF(link, struct computation, link)}, .count = 1};
        group_start(admission, &group, 0);
    }
    if (others_must_wait(admission, now)) {
        return;
    }
    for (struct computation *computation; (computation = choose_computation(admission));) {
        struct engine_account *account = computation_job(computation)->account;
        enum outcome outcome = admit(admission, computation, now);
        if (outcome == LIMITED || outcome == SHORT) {
            account->stuck = admission->round;
        }
        if (outcome == LIMITED) {
            account->shortage.computation = NULL;
        } else if (outcome == SHORT && account->shortage.computation != &computation->link) {
            double since = clock_now();
            account->shortage = (struct shortage){&computation->link, since, since, FIRST_PATIENCE};
        }
    }
}

static void fail_batch(void *owner, struct chunk_consumer *consumer, const struct error *error)
{
    batch_fail(owner, batch_of_consumer(consumer), error);
}

void admission_init(struct admission *admission, struct loader *loader)
{
    admission->shared = loader->shared;
    admission->accounts = loader->accounts;
    admission->loader = loader;
    admission->scratch.folder = loader->shared->config.scratch;
    list_init(&admission->awaiting_second_stage);
    list_init(&admission->batches);
    for (size_t i = 0; i < COMPUTATION_BUCKETS; i++) {
        list_init(&admission->computations[i]);
    }
    admission->due_at = INFINITY;
    loader->failed = fail_batch;
    loader->owner = admission;
}
