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
        group->tasks[i]->reason = WAIT_GATHERING;
        group->tasks[i]->passed = engine->admission_round;
    }
    engine->admit_at = MIN(engine->admit_at, start);
    return true;
}

static enum outcome admit(struct engine *engine, struct task *task, double now)
{
    const struct engine_job *job = task_job(task);
    struct error error;
    /* A lowered quota, or graphs opened since, may have taken its room for good. */
    if (!footprint_check(engine, job, &error)) {
        task_end(engine, task, NULL, &error);
        return ADMITTED;
    }
    if (!account_has_room(job->account, 0, job->status.memory, &task->reason)) {
        return LIMITED;
    }
    if (task_try_merging(engine, task)) {
        return ADMITTED;
    }
    if (engine->config.max_jobs && engine->running_tasks >= engine->config.max_jobs) {
        task->reason = WAIT_JOB_LIMIT;
        return LIMITED;
    }
    uint64_t spared = account_must_spare(engine, job->account, 0);
    if (group_take_vacant_lane(engine, task, spared)) {
        return ADMITTED;
    }
    struct group group;
    group_find(engine, task, &group);
    if (gathers(engine, &group, now)) {
        return GATHERING;
    }
    if (group_start(engine, &group, spared)) {
        return ADMITTED;
    }
    if (list_empty(&engine->batches)) {
        site_shed_tables(engine, task->site);
    }
    task->reason = WAIT_MEMORY;
    engine->admit_at = MIN(engine->admit_at, now + MEMORY_POLL);
    return spared ? LIMITED : SHORT;
}

/* Whether the task would fit but for those that have gone past it. */
static bool is_overtaken(const struct engine *engine, const struct shortage *shortage)
{
    const struct site *site = shortage->task->site;
    uint64_t room = budget_available(engine->budget) + (site->paid ? site->table_memory : 0);
    LIST_EACH (link, &engine->batches) {
        const struct batch *batch = CONTAINER_OF(link, struct batch, link);
        bool all_later = true;
        LANES_EACH (lane, batch->occupied) {
            bool later = batch->tasks[lane]->started >= shortage->since;
            room += later ? batch->tasks[lane]->reserved : 0;
            all_later &= later;
        }
        room += all_later ? batch->reserved : 0;
    }
    return room >= task_job(shortage->task)->status.memory;
}

static bool others_must_wait(struct engine *engine, double now)
{
    struct shortage *oldest = NULL;
    LIST_EACH (link, &engine->accounts) {
        struct shortage *shortage = &CONTAINER_OF(link, struct engine_account, link)->shortage;
        if (!shortage->task || !is_overtaken(engine, shortage)) {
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
    return engine->open_accounts > 1 && admit(engine, oldest->task, now) == SHORT;
}

static struct task *next_in_queue(const struct engine *engine, const struct engine_account *account)
{
    LIST_EACH (link, &account->queue) {
        struct task *task = CONTAINER_OF(link, struct task, link);
        if (task->passed != engine->admission_round) {
            return task;
        }
    }
    return NULL;
}

static struct task *choose_task(const struct engine *engine)
{
    struct task *choice = NULL;
    double least = INFINITY;
    LIST_EACH (link, &engine->accounts) {
        const struct engine_account *account = CONTAINER_OF(link, struct engine_account, link);
        double held = (double)account->used.memory / account->limits.weight;
        struct task *task = account->stuck == engine->admission_round || held > least
                                ? NULL
                                : next_in_queue(engine, account);
        /* Under a limit on jobs nobody may hold anything, and then past usage decides. */
        if (task &&
            (!choice || held < least || account->usage < task_job(choice)->account->usage)) {
            choice = task;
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
    LIST_EACH (link, &engine->halfway) {
        struct group group = {{CONTAINER_OF(link, struct task, link)}, .count = 1};
        group_start(engine, &group, 0);
    }
    if (others_must_wait(engine, now)) {
        return;
    }
    for (struct task *task; (task = choose_task(engine));) {
        struct engine_account *account = task_job(task)->account;
        enum outcome outcome = admit(engine, task, now);
        if (outcome == LIMITED || outcome == SHORT) {
            account->stuck = engine->admission_round;
        }
        if (outcome == LIMITED) {
            account->shortage.task = NULL;
        } else if (outcome == SHORT && account->shortage.task != task) {
            double since = clock_now();
            account->shortage = (struct shortage){task, since, since, FIRST_PATIENCE};
        }
    }
}
