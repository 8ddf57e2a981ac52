/* The account that holds the least memory for its weight starts a task next.
 *
 * Within an account tasks start in order, and one that waits for memory holds up those behind it.
 * One that only waits for companions does not. Other accounts' tasks go past, until they are all
 * that keeps it from fitting. So small jobs cannot starve a large one, and a large one that is
 * waiting for an endless one does not stop everybody. */
#include "scheduler/admission/admission.h"

#include <math.h>

#include "base/clock.h"
#include "scheduler/accounts/account.h"
#include "scheduler/admission/computation.h"
#include "scheduler/admission/footprint.h"
#include "scheduler/admission/group.h"
#include "scheduler/chunks/open_store.h"

/* Memory is also freed outside the engine, which is not told. */
#define MEMORY_POLL 0.005
/* Arrivals prolong the gathering, up to this many times the configured time. */
#define MAX_GATHER_FACTOR 8
/* Seconds for which others first wait for a task. Each time that is in vain, it doubles. */
#define FIRST_PATIENCE 1.0

enum outcome {
    ADMITTED, /* or failed: either way it has left the queue */
    GATHERING,
    LIMITED, /* by a quota, or by what its account holds already */
    SHORT,   /* of memory that others hold */
};

static bool gathers(struct engine *engine, const struct group *group, double now)
{
    double time = engine->config.gather_time;
    double start = MIN(group->last_arrival + time, group->first_arrival + MAX_GATHER_FACTOR * time);
    if (group->count == group->limit || now >= start) {
        return false;
    }
    for (unsigned i = 0; i < group->count; i++) {
        group->computations[i]->reason = WAIT_GATHERING;
        group->computations[i]->passed = engine->admission_round;
    }
    engine->admit_at = MIN(engine->admit_at, start);
    return true;
}

static enum outcome admit(struct engine *engine, struct computation *computation, double now)
{
    const struct engine_job *job = computation_job(computation);
    struct error error;
    /* A lowered quota, or graphs opened since, may have taken its room for good. */
    if (!footprint_check(engine, job, &error)) {
        computation_end(engine, computation, NULL, &error);
        return ADMITTED;
    }
    if (!account_has_room(job->account, 0, job->status.memory, &computation->reason)) {
        return LIMITED;
    }
    if (computation_try_merging(engine, computation)) {
        return ADMITTED;
    }
    if (engine->config.max_jobs && engine->running_computations >= engine->config.max_jobs) {
        computation->reason = WAIT_JOB_LIMIT;
        return LIMITED;
    }
    uint64_t spared = account_must_spare(engine, job->account, 0);
    if (group_take_vacant_lane(engine, computation, spared)) {
        return ADMITTED;
    }
    struct group group;
    group_find(engine, computation, &group);
    if (gathers(engine, &group, now)) {
        return GATHERING;
    }
    if (group_start(engine, &group, spared)) {
        return ADMITTED;
    }
    if (list_empty(&engine->batches)) {
        open_store_shed_tables(engine, computation->open_store);
    }
    computation->reason = WAIT_MEMORY;
    engine->admit_at = MIN(engine->admit_at, now + MEMORY_POLL);
    return spared ? LIMITED : SHORT;
}

/* Whether the task would fit but for those that have gone past it. */
static bool is_overtaken(const struct engine *engine, const struct shortage *shortage)
{
    const struct open_store *open_store = shortage->computation->open_store;
    uint64_t room =
        budget_available(engine->budget) + (open_store->paid ? open_store->table_memory : 0);
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        bool all_later = true;
        LANES_EACH (lane, batch->occupied) {
            bool later = batch->computations[lane]->started >= shortage->since;
            room += later ? batch->computations[lane]->reserved : 0;
            all_later &= later;
        }
        room += all_later ? batch->reserved : 0;
    }
    return room >= computation_job(shortage->computation)->status.memory;
}

static bool others_must_wait(struct engine *engine, double now)
{
    struct shortage *oldest = NULL;
    LIST_EACH (link, &engine->accounts) {
        struct shortage *shortage = &CONTAINER_OF(link, struct engine_account, link)->shortage;
        if (!shortage->computation || !is_overtaken(engine, shortage)) {
            shortage->holding_since = now;
        } else if (!oldest || shortage->since < oldest->since) {
            oldest = shortage;
        }
    }
    if (!oldest) {
        return false;
    }
    if (now >= oldest->holding_since + oldest->patience) {
        /* What is in its way may never end, and from now on counts as having come first. */
        oldest->since = oldest->holding_since = clock_now();
        oldest->patience *= 2;
        return false;
    }
    return engine->open_accounts > 1 && admit(engine, oldest->computation, now) == SHORT;
}

static struct computation *next_in_queue(const struct engine *engine,
                                         const struct engine_account *account)
{
    LIST_EACH (link, &account->queue) {
        struct computation *computation = CONTAINER_OF(link, struct computation, link);
        if (computation->passed != engine->admission_round) {
            return computation;
        }
    }
    return NULL;
}

static struct computation *choose_computation(const struct engine *engine)
{
    struct computation *choice = NULL;
    double least = INFINITY;
    LIST_EACH (link, &engine->accounts) {
        const struct engine_account *account = CONTAINER_OF(link, struct engine_account, link);
        double held = (double)account->used.memory / account->limits.weight;
        struct computation *computation = account->stuck == engine->admission_round || held > least
                                              ? NULL
                                              : next_in_queue(engine, account);
        /* Under a limit on jobs nobody may hold anything, and then past usage decides. */
        if (computation &&
            (!choice || held < least || account->usage < computation_job(choice)->account->usage)) {
            choice = computation;
            least = held;
        }
    }
    return choice;
}

void admission_run(struct engine *engine, double now)
{
    engine->admit_at = INFINITY;
    engine->admission_round++;
    /* These are paid for. */
    LIST_EACH (link, &engine->awaiting_second_stage) {
        struct group group = {{CONTAINER_OF(link, struct computation, link)}, .count = 1};
        group_start(engine, &group, 0);
    }
    if (others_must_wait(engine, now)) {
        return;
    }
    for (struct computation *computation; (computation = choose_computation(engine));) {
        struct engine_account *account = computation_job(computation)->account;
        enum outcome outcome = admit(engine, computation, now);
        if (outcome == LIMITED || outcome == SHORT) {
            account->stuck = engine->admission_round;
        }
        if (outcome == LIMITED) {
            account->shortage.computation = NULL;
        } else if (outcome == SHORT && account->shortage.computation != computation) {
            double since = clock_now();
            account->shortage = (struct shortage){computation, since, since, FIRST_PATIENCE};
        }
    }
}
