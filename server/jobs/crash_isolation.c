#include "server/jobs/crash_isolation.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/log.h"
#include "server/jobs/job.h"

/* A kill adds 1 to a job's suspicion, and a crash adds CRASH. */
#define CRASH 250U
#define SUSPECT (2 * CRASH)
#define CONFIRMED (4 * CRASH)
/* What a crash adds to a suspect that has passed its trial and runs beside other jobs. */
#define CRASH_AFTER_TRIAL 25U

#define LONGEST_TRIAL 3600.0
/* Seconds that a trial waits for the job's result to be saved, which a full disk may prevent. */
#define SAVE_TIMEOUT 10.0
#define POLL_SECONDS 0.005

static bool has_progressed(const struct jobs *jobs, uint64_t job, double since)
{
    struct stat status;
    return stat(folder_path(&jobs->datastore->folder, FOLDER_CHECKPOINTS, job).text, &status) ==
               0 &&
           (double)status.st_mtim.tv_sec + (double)status.st_mtim.tv_nsec * 1e-9 > since;
}

void crash_isolation_update_suspicion(const struct jobs *jobs,
                                      const struct previous_run *previous_run,
                                      struct job_record *record)
{
    if (previous_run->ending == ENDING_CLEAN ||
        (previous_run->alone && previous_run->alone != record->number)) {
        return;
    }
    bool crashed = previous_run->ending == ENDING_CRASHED;
    uint64_t before =
        has_progressed(jobs, record->number, previous_run->started) ? 0 : record->suspicion;
    if (previous_run->alone) {
        record->suspicion = before + (crashed ? CRASH : 1);
    } else if (before < SUSPECT) {
        record->suspicion = MIN(before + (crashed ? CRASH : 1), SUSPECT);
    } else {
        record->suspicion = MIN(before + (crashed ? CRASH_AFTER_TRIAL : 1), CONFIRMED - 1);
    }
}

bool crash_isolation_check(const struct job_record *record, struct error *error)
{
    return record->suspicion < CONFIRMED ||
           error_set(error, ERROR_INTERNAL,
                     "the server crashed again and again while this job ran, also with no other "
                     "job beside it, so it is not tried again; please report this as a bug");
}

bool crash_isolation_allows(const struct job *job)
{
    const struct crash_isolation *crash_isolation = &job->jobs->crash_isolation;
    return !crash_isolation->active ||
           (crash_isolation->suspect && crash_isolation->suspect == job->record.number);
}

/* Returns the job with the highest suspicion among the suspects not yet tried since the server
 * started. */
static struct job *find_suspect(const struct jobs *jobs)
{
    struct job *worst = NULL;
    LIST_EACH (link, &jobs->all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        const struct job_record *record = &job->record;
        if (record->suspicion >= SUSPECT && record->suspicion < CONFIRMED &&
            !record_ended(record) && !job->tried &&
            (!worst || record->suspicion > worst->record.suspicion)) {
            worst = job;
        }
    }
    return worst;
}

static bool is_over(const struct crash_isolation *crash_isolation, const struct job *job)
{
    if (!job || job_is_settled(job)) {
        return true;
    }
    if (record_ended(&job->record)) {
        return clock_wall() > job->record.finished + SAVE_TIMEOUT;
    }
    /* The trial has no time limit if the job cannot be paused, or if the server has crashed too
     * often while it ran beside other jobs. */
    return job->driver && job->driver->review && job->record.suspicion < CONFIRMED - 1 &&
           clock_now() > crash_isolation->began + crash_isolation->trial_seconds;
}

static void isolate_next(struct jobs *jobs);

static void watch(struct alarm *alarm)
{
    struct jobs *jobs = CONTAINER_OF(alarm, struct jobs, crash_isolation.alarm);
    struct crash_isolation *crash_isolation = &jobs->crash_isolation;
    if (jobs->runtime->draining) {
        return;
    }
    if (is_over(crash_isolation, jobs_find(jobs, 0, crash_isolation->suspect))) {
        isolate_next(jobs);
    } else {
        alarm_set(&jobs->runtime->alarms, alarm, POLL_SECONDS, watch);
    }
}

static void write_run_marker(struct pool_work *work)
{
    run_marker_note_alone(CONTAINER_OF(work, struct crash_isolation, work)->next);
}

static void begin_trial(struct pool_work *work)
{
    struct jobs *jobs = CONTAINER_OF(work, struct jobs, crash_isolation.work);
    struct crash_isolation *crash_isolation = &jobs->crash_isolation;
    crash_isolation->suspect = crash_isolation->next;
    crash_isolation->active = crash_isolation->next != 0;
    if (crash_isolation->active) {
        log_warning("job %" PRIu64 " runs alone for now, to see whether it crashes the server",
                    crash_isolation->suspect);
        crash_isolation->began = clock_now();
        job_review(jobs_find(jobs, 0, crash_isolation->suspect));
        alarm_set(&jobs->runtime->alarms, &crash_isolation->alarm, POLL_SECONDS, watch);
        return;
    }
    log_info("jobs run side by side again");
    LIST_EACH (link, &jobs->all) {
        job_review(CONTAINER_OF(link, struct job, link));
    }
}

static void isolate_next(struct jobs *jobs)
{
    struct crash_isolation *crash_isolation = &jobs->crash_isolation;
    struct job *last = jobs_find(jobs, 0, crash_isolation->suspect);
    struct job *next = find_suspect(jobs);
    crash_isolation->next = next ? next->record.number : 0;
    if (next) {
        next->tried = true;
        crash_isolation->suspect = 0;
        job_review(last);
    }
    pool_run(&jobs->runtime->pools[POOL_FILES], &crash_isolation->work, write_run_marker,
             begin_trial);
}

void crash_isolation_open(struct jobs *jobs, const struct previous_run *previous_run)
{
    /* After a clean stop the server is not in a crash loop, so other jobs need not wait for
     * trials. */
    if (previous_run->ending != ENDING_CLEAN && find_suspect(jobs)) {
        double lasted = clock_wall() - previous_run->started;
        jobs->crash_isolation.active = true;
        jobs->crash_isolation.trial_seconds = CLAMP(2 * lasted, 1, LONGEST_TRIAL);
        isolate_next(jobs);
    }
}
