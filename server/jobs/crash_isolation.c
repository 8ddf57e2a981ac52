#include "server/jobs/crash_isolation.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/log.h"
#include "server/jobs/job.h"

/* Suspicion is counted in kills. */
#define CRASH 250U
#define SUSPECT (2 * CRASH)
#define GUILTY (4 * CRASH)
#define CRASH_AFTER_TRIAL 25U /* in company, of a suspect that has outlasted its trial */

#define LONGEST_TRIAL 3600.0
#define SAVE_PATIENCE                                                                              \
    10.0 /* saving its answer is part of a job's trial, unless the disk is full                    \
          */
#define POLL_SECONDS 0.005

static bool has_progressed(const struct jobs *jobs, uint64_t job, double since)
{
    struct stat status;
    return stat(folder_path(&jobs->datastore->folder, FOLDER_CHECKPOINTS, job).text, &status) ==
               0 &&
           (double)status.st_mtim.tv_sec + (double)status.st_mtim.tv_nsec * 1e-9 > since;
}

void probation_weigh(const struct jobs *jobs, const struct testimony *testimony,
                     struct job_record *record)
{
    if (testimony->ending == ENDING_CLEAN ||
        (testimony->alone && testimony->alone != record->number)) {
        return;
    }
    bool crashed = testimony->ending == ENDING_CRASHED;
    uint64_t before =
        has_progressed(jobs, record->number, testimony->started) ? 0 : record->suspicion;
    if (testimony->alone) {
        record->suspicion = before + (crashed ? CRASH : 1);
    } else if (before < SUSPECT) {
        record->suspicion = MIN(before + (crashed ? CRASH : 1), SUSPECT);
    } else {
        record->suspicion = MIN(before + (crashed ? CRASH_AFTER_TRIAL : 1), GUILTY - 1);
    }
}

bool probation_check(const struct job_record *record, struct error *error)
{
    return record->suspicion < GUILTY ||
           error_set(error, ERROR_INTERNAL,
                     "the server crashed again and again while this job ran, also with no other "
                     "job beside it, so it is not tried again; please report this as a bug");
}

bool probation_allows(const struct job *job)
{
    const struct probation *probation = &job->jobs->probation;
    return !probation->active || (probation->accused && probation->accused == job->record.number);
}

/* The most suspected of those that have not been tried in this run. */
static struct job *find_suspect(const struct jobs *jobs)
{
    struct job *worst = NULL;
    LIST_EACH (link, &jobs->all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        const struct job_record *record = &job->record;
        if (record->suspicion >= SUSPECT && record->suspicion < GUILTY && !record_ended(record) &&
            !job->tried && (!worst || record->suspicion > worst->record.suspicion)) {
            worst = job;
        }
    }
    return worst;
}

static bool is_over(const struct probation *probation, const struct job *job)
{
    if (!job || job_is_settled(job)) {
        return true;
    }
    if (record_ended(&job->record)) {
        return clock_wall() > job->record.finished + SAVE_PATIENCE;
    }
    /* One that cannot be paused, or has too often crashed in company, is tried to its end. */
    return job->driver && job->driver->review && job->record.suspicion < GUILTY - 1 &&
           clock_now() > probation->began + probation->patience;
}

static void call_next(struct jobs *jobs);

static void watch(struct alarm *alarm)
{
    struct jobs *jobs = CONTAINER_OF(alarm, struct jobs, probation.alarm);
    struct probation *probation = &jobs->probation;
    if (jobs->runtime->draining) {
        return;
    }
    if (is_over(probation, jobs_find(jobs, 0, probation->accused))) {
        call_next(jobs);
    } else {
        alarm_set(&jobs->runtime->alarms, alarm, POLL_SECONDS, watch);
    }
}

static void tell_witness(struct task *task)
{
    witness_note_alone(CONTAINER_OF(task, struct probation, task)->next);
}

static void begin_trial(struct task *task)
{
    struct jobs *jobs = CONTAINER_OF(task, struct jobs, probation.task);
    struct probation *probation = &jobs->probation;
    probation->accused = probation->next;
    probation->active = probation->next != 0;
    if (probation->active) {
        log_warning("job %" PRIu64 " runs alone for now, to see whether it crashes the server",
                    probation->accused);
        probation->began = clock_now();
        job_review(jobs_find(jobs, 0, probation->accused));
        alarm_set(&jobs->runtime->alarms, &probation->alarm, POLL_SECONDS, watch);
        return;
    }
    log_info("jobs run side by side again");
    LIST_EACH (link, &jobs->all) {
        job_review(CONTAINER_OF(link, struct job, link));
    }
}

static void call_next(struct jobs *jobs)
{
    struct probation *probation = &jobs->probation;
    struct job *last = jobs_find(jobs, 0, probation->accused);
    struct job *next = find_suspect(jobs);
    probation->next = next ? next->record.number : 0;
    if (next) {
        next->tried = true;
        probation->accused = 0;
        job_review(last);
    }
    pool_run(&jobs->runtime->pools[POOL_FILES], &probation->task, tell_witness, begin_trial);
}

void probation_open(struct jobs *jobs, const struct testimony *testimony)
{
    /* After a clean stop nothing is looping, so others need not wait. */
    if (testimony->ending != ENDING_CLEAN && find_suspect(jobs)) {
        double lasted = clock_wall() - testimony->started;
        jobs->probation.active = true;
        jobs->probation.patience = CLAMP(2 * lasted, 1, LONGEST_TRIAL);
        call_next(jobs);
    }
}
