/* The life cycle that all kinds of job share. The work itself is done by the job's driver:
 * compute/compute.c, compute/verification.c or ingest/ingest.c. Loop thread only.
 *
 *     created -> admitted -> ended -> settled -> forgotten
 *        `-> refused
 *
 * Admission gives the job a number and writes its row to the catalogue. The submit is acknowledged
 * once that row is on disk, and the work does not wait for that. The job's end is reported at once,
 * and written to the catalogue afterwards. The job is settled once both its end and its result are
 * on disk. A settled job stays in memory only while it is recent. After that it is forgotten, and
 * lookups read it from the catalogue. */
#pragma once

#include "server/jobs/checkpoints.h"
#include "server/jobs/crash_isolation.h"
#include "server/jobs/retention.h"
#include "server/model/model.h"
#include "server/state/counters.h"

#define JOB_BUCKETS 1024

struct job;
struct pending_result;

struct job_driver {
    /* Brings the record up to date, and fills in what it knows of `activity`. */
    void (*refresh)(struct job *job, struct job_activity *activity);
    /* Asks the work to stop soon, but not within this call. The driver then calls job_stopped,
     * unless the work ends in another way first. */
    void (*stop)(struct job *job);
    /* Pauses or resumes the work, after a change in what may run; NULL if it cannot be paused. */
    void (*review)(struct job *job);
};

struct job {
    struct jobs *jobs;
    struct tenant *tenant;
    struct job_record record; /* its number is 0 until it is admitted */
    uint64_t charge;
    /* Bytes reserved from the memory budget for params too large for the queue. */
    uint64_t overflow;
    struct list link; /* in jobs->all; by number once admitted */
    struct list by_number;
    struct list by_key;
    struct list by_age; /* in jobs->settled */
    struct list waiters;

    struct version *version;               /* retained until it is settled; may be NULL */
    const struct job_driver *driver;       /* NULL while there is no work to stop */
    void *driver_state;                    /* owned by the driver */
    struct pending_result *pending_result; /* its result, until that is saved */
    struct list by_result;
    uint64_t summary_bytes; /* the length of a long summary, which pending_result.c has counted */

    bool tried;     /* it has had its trial since the server started; see crash_isolation.h */
    bool postponed; /* it has stopped, and is left for the next start */
    bool stopping;
    enum job_state stop_state; /* JOB_QUEUED to leave it for the next start */
    struct error *stop_error;  /* owned; may be NULL */
    struct alarm alarm;        /* its timeout; after its end, the retry of its row's write */
    unsigned failures;         /* failed writes of its row */
    unsigned writes;           /* writes of its row that are under way */
    bool acknowledged;
    bool has_row; /* a write of its row has succeeded */
    bool end_stored;
    bool unwanted;  /* it is being deleted, so its result is dropped if saving fails */
    bool unsavable; /* saving its result has failed */
    /* The server is stopping with its result unsaved, so the next start runs it again. */
    bool result_lost;
};

/* Callbacks for results that are not saved yet. The compute layer sets them, since this layer may
 * not include it. */
struct job_result_hooks {
    /* If saving the result has failed, tries again now rather than after a pause. */
    void (*retry_save)(struct pending_result *pending);
    /* For a job that is being settled: gives back the memory that its summary took. */
    void (*on_settle)(struct job *job, void *context);
    void *context;
};

/* All the jobs in memory, and the modules that look after them. */
struct jobs {
    struct runtime *runtime;
    struct datastore *datastore;
    struct model *model;
    struct counters *counters;
    struct job_result_hooks results;

    struct checkpoints checkpoints;
    struct crash_isolation crash_isolation;
    struct retention retention;

    struct list all;
    struct list settled;
    struct list by_number[JOB_BUCKETS];
    struct list by_key[JOB_BUCKETS];
    uint64_t last_number;
    uint64_t key_searches; /* in the catalogue now; each may become a job */
    uint64_t active_bytes;
    uint64_t settled_bytes;
};

/* `jobs` must be zeroed. It borrows the model and the counters. */
void jobs_init(struct jobs *jobs, struct model *model, struct counters *counters);
/* Call it after the loop has stopped. */
void jobs_free(struct jobs *jobs);
/* Whether the queue and the tenant's quotas have room for another job. */
bool jobs_check_room(const struct jobs *jobs, const struct tenant *tenant, struct error *error);
/* Whether the queue also has room for a job whose params may be long. */
bool jobs_check_size(const struct jobs *jobs, const struct tenant *tenant,
                     const struct job_record *record, struct error *error);
/* These search only the jobs in memory, and return NULL if none matches. For jobs_find alone,
 * tenant 0 means any tenant. */
struct job *jobs_find(struct jobs *jobs, uint64_t tenant, uint64_t number);
struct job *jobs_find_key(struct jobs *jobs, uint64_t tenant, const char *key);

/* Takes over the record's strings on success. A record that has a number is from the catalogue, and
 * its job counts as admitted and acknowledged. */
struct job *job_create(struct jobs *jobs, struct tenant *tenant, const struct job_record *record,
                       struct version *version);
/* Fails the calls that wait for a job that was not admitted, and frees it. */
void job_refuse(struct job *job, const struct error *error);
void job_admit(struct job *job);
void job_mark_running(struct job *job, double started);
/* Lets a later job have its key. The catalogue learns of that when the job ends. */
void job_release_key(struct job *job);
/* What an ended job's record counts against the disk quota, given its record_size. */
uint64_t job_record_disk(uint64_t size);
/* The driver calls this once it has finished with the job. `error` is NULL unless the job
 * failed. */
void job_end(struct job *job, enum job_state state, const struct error *error);

/* Asks for the job to end in `state`. The first request wins, except that a request for JOB_QUEUED
 * (leave it for the next start) is overridden by any other. */
void job_stop(struct job *job, enum job_state state, const struct error *error);
/* The driver calls this once it has stopped the work. It does what job_stop asked for. */
void job_stopped(struct job *job);
/* Calls its driver's `review`, if there is one. Accepts NULL. */
void job_review(struct job *job);
/* Tries at once to write the end of a job, if the last try failed. */
void job_store_again(struct job *job);
/* Settles an ended job if nothing of it is left to write. */
void job_settle(struct job *job);
/* Frees a settled job. */
void job_forget(struct job *job);

static inline bool job_is_settled(const struct job *job)
{
    return !list_empty(&job->by_age);
}

/* The state that clients see. A job with a timeout is shown as done only once its end is on disk,
 * because after a kill it would run again with its time already spent. If that write fails, the job
 * is shown as done anyway. */
static inline enum job_state job_shown_state(const struct job *job)
{
    const struct job_record *record = &job->record;
    bool early =
        record->state == JOB_DONE && record->timeout >= 0 && !job->end_stored && !job->failures;
    return early ? JOB_RUNNING : record->state;
}

/* Returns the job's up-to-date record as clients see it. The record borrows the job's strings. */
struct job_record job_show(struct job *job, struct job_activity *activity);
/* Appends the record from job_show as JSON. */
void job_put(struct text *out, const char *key, struct job *job);
/* Appends only its id, state and progress. */
void job_put_progress(struct text *out, const char *key, struct job *job);
