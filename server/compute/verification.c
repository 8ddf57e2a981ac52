#include "server/compute/verification.h"

#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "server/state/label.h"
#include "storage/graph/verify.h"

#define ROOM_RETRY 0.05
#define MAX_TRIES 200 /* tries to get the memory to open the graph */

struct verification {
    struct job *job;
    struct jobs *jobs;
    struct verifications *all;
    uint64_t graph;
    struct alarm retry; /* set while it waits */
    struct pool_work work;
    unsigned tries;
    _Atomic bool cancel;
    bool ok;
    struct error error;
};

static struct verification *verification_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct verification, work);
}

static bool summarise(struct job *job, struct error *error)
{
    struct text summary = {0};
    json_open_object(&summary, NULL);
    const struct version *base = job->version->base;
    json_put_count(&summary, "bytes", job->version->record.bytes + (base ? base->record.bytes : 0));
    json_close_object(&summary);
    if (summary.failed) {
        text_free(&summary);
    }
    job->record.summary = summary.data;
    return summary.data || error_memory(error);
}

static void conclude(struct pool_work *work)
{
    struct verification *verification = verification_of(work);
    struct job *job = verification->job;
    job->driver_state = NULL;
    if (job->stopping) {
        job_stopped(job);
    } else if (verification->ok && summarise(job, &verification->error)) {
        job_end(job, JOB_DONE, NULL);
    } else {
        job_end(job, JOB_FAILED, &verification->error);
    }
    memory_free(verification);
}

/* A missing label is no damage: the disk may have been full, and the graph works without it. */
static bool verify_label(const char *folder, struct error *error)
{
    struct version_label label;
    if (label_load(folder, &label, error) || error->kind == ERROR_NOT_FOUND) {
        return true;
    }
    if (error->kind == ERROR_CORRUPT) {
        error_prefix(error, "the graph is sound, and a restart writes its label again");
    }
    return false;
}

static void run(struct pool_work *work)
{
    struct verification *verification = verification_of(work);
    struct jobs *jobs = verification->jobs;
    struct path path = folder_path(&jobs->datastore->folder, FOLDER_GRAPHS, verification->graph);
    /* An unreadable manifest is ignored here, because verify_graph reports it. */
    struct graph_facts facts = {.ranks = 1};
    graph_read_facts(path.text, &facts, &verification->error);
    verification->ok =
        partition_sender_check_whole(&facts, "verified", &verification->error) &&
        disks_check_graph(&jobs->datastore->disks, path.text, &verification->error) &&
        verify_graph(path.text, &jobs->runtime->budget, &verification->cancel,
                     &verification->error) &&
        verify_label(path.text, &verification->error);
}

static void try_to_start(struct alarm *alarm);

static void finish_run(struct pool_work *work)
{
    struct verification *verification = verification_of(work);
    struct jobs *jobs = verification->jobs;
    verification->all->running--;
    verification->job->tenant->verifications--;
    if (!verification->ok && verification->error.kind == ERROR_BUSY &&
        !verification->job->stopping && ++verification->tries < MAX_TRIES) {
        versions_close_idle(jobs->model);
        alarm_set(&jobs->runtime->alarms, &verification->retry, ROOM_RETRY, try_to_start);
    } else {
        conclude(work);
    }
}

static void try_to_start(struct alarm *alarm)
{
    struct verification *verification = CONTAINER_OF(alarm, struct verification, retry);
    struct jobs *jobs = verification->jobs;
    struct job *job = verification->job;
    if (verification->all->running == VERIFY_THREADS || job->tenant->verifications ||
        !crash_isolation_allows(job)) {
        alarm_set(&jobs->runtime->alarms, alarm, ROOM_RETRY, try_to_start);
        return;
    }
    verification->all->running++;
    job->tenant->verifications++;
    job_mark_running(job, clock_wall());
    pool_run(&jobs->runtime->pools[POOL_VERIFY], &verification->work, run, finish_run);
}

static void refresh(struct job *job, struct job_activity *activity)
{
    snprintf(activity->waiting, sizeof activity->waiting, "%s",
             crash_isolation_allows(job) ? "for another verification to end"
                                         : CRASH_ISOLATION_WAITING);
}

static void stop(struct job *job)
{
    struct verification *verification = job->driver_state;
    atomic_store(&verification->cancel, true);
    if (alarm_is_set(&job->jobs->runtime->alarms, &verification->retry)) {
        alarm_clear(&job->jobs->runtime->alarms, &verification->retry);
        mailbox_defer(&job->jobs->runtime->mailbox, &verification->work, conclude);
    }
}

bool verification_start(struct verifications *verifications, struct job *job, struct error *error)
{
    static const struct job_driver driver = {refresh, stop, NULL};
    struct verification *verification = memory_zeroed(1, sizeof *verification);
    if (!verification) {
        return error_memory(error);
    }
    verification->job = job;
    verification->all = verifications;
    verification->jobs = job->jobs;
    verification->graph = job->record.graph_number;
    job->driver = &driver;
    job->driver_state = verification;
    alarm_set(&job->jobs->runtime->alarms, &verification->retry, 0, try_to_start);
    return true;
}
