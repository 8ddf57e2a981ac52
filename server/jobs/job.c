#include "server/jobs/job.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/jobs/job_wait.h"

#define RECENT_BYTES (4 * MIB) /* of settled jobs that stay in memory */
#define WORK_BYTES (2 * KIB)   /* about what a driver and the engine keep for a queued job */
#define ROW_BYTES 512 /* about what a short record takes in the catalogue, with its indexes */
/* How many short records without a result a tenant may keep free of its disk quota. */
#define FREE_RECORDS 1000
/* A record's size is rounded down to a multiple of this for the disk quota. */
#define RECORD_UNIT (4 * KIB)

/* A write of a job's row. It has its own copy of the record, which the job may change meanwhile. */
struct row_write {
    struct query query;
    struct job *job;
    struct job_record record;
};

void jobs_init(struct jobs *jobs, struct model *model, struct counters *counters)
{
    jobs->runtime = model->runtime;
    jobs->datastore = model->datastore;
    jobs->model = model;
    jobs->counters = counters;
    list_init(&jobs->all);
    list_init(&jobs->settled);
    for (size_t i = 0; i < JOB_BUCKETS; i++) {
        list_init(&jobs->by_number[i]);
        list_init(&jobs->by_key[i]);
    }
}

static struct list *key_bucket(struct jobs *jobs, const char *key)
{
    uint64_t hash = 0;
    for (; *key; key++) {
        hash = util_mix(hash + (unsigned char)*key);
    }
    return &jobs->by_key[hash % JOB_BUCKETS];
}

struct job *jobs_find(struct jobs *jobs, uint64_t tenant, uint64_t number)
{
    LIST_EACH (link, &jobs->by_number[number % JOB_BUCKETS]) {
        struct job *job = CONTAINER_OF(link, struct job, by_number);
        if (job->record.number == number && (!tenant || job->record.tenant == tenant)) {
            return job;
        }
    }
    return NULL;
}

struct job *jobs_find_key(struct jobs *jobs, uint64_t tenant, const char *key)
{
    LIST_EACH (link, key_bucket(jobs, key)) {
        struct job *job = CONTAINER_OF(link, struct job, by_key);
        if (job->record.tenant == tenant && strcmp(job->record.key, key) == 0) {
            return job;
        }
    }
    return NULL;
}

bool jobs_check_room(const struct jobs *jobs, const struct tenant *tenant, struct error *error)
{

    if (jobs->runtime->draining) {
        return runtime_stopping_error(error);
    }
    return tenant_check_job(tenant, error) &&
           housekeeping_check_room(jobs->datastore, tenant->unsavable > 0, error) &&
           (tenant->free_records < FREE_RECORDS ||
            tenant_check_disk(tenant, ROW_BYTES, "another job's record", error)) &&
           (tenant_within_share(tenant, tenant->job_bytes, jobs->active_bytes,
                                jobs->runtime->io_budget.limit / 2) ||
            error_set(error, ERROR_BUSY,
                      "your share of the queue of jobs is full; wait for some to end, or have the "
                      "server's --memory raised"));
}

/* The parameters are also held in their parsed form. */
static uint64_t queued_charge(const struct job_record *record)
{
    return sizeof(struct job) + WORK_BYTES + 3 * record_size(record);
}

/* Whether the job is too large for a tenant's share of even an empty queue. The memory budget then
 * pays for its params, for at most one job per tenant. */
static bool overflows(const struct tenant *tenant, const struct job_record *record)
{
    return !tenant_is_admin(tenant) &&
           queued_charge(record) > tenant->model->runtime->io_budget.limit / 8 * 3;
}

static bool check_overflow(const struct tenant *tenant, const struct job_record *record,
                           struct error *error)
{
    const struct budget *budget = &tenant->model->runtime->budget;
    uint64_t charge = queued_charge(record);
    return (tenant->unfinished == 0 && budget->lasting + charge <= budget->limit / 2 &&
            charge <= budget_available(budget)) ||
           error_set(error, ERROR_BUSY,
                     "the job's params take %s, so it must be your only job and needs %s of free "
                     "memory; wait for jobs to end, or name fewer vertices",
                     size_format(record_size(record)).text, size_format(charge).text);
}

static void set_overflow(struct job *job, uint64_t bytes)
{
    struct budget *budget = &job->jobs->runtime->budget;
    budget->lasting -= job->overflow;
    budget_release(budget, job->overflow);
    job->overflow = bytes && budget_reserve(budget, bytes) ? bytes : 0;
    budget->lasting += job->overflow;
}

/* A large job may take its tenant beyond its usual share of the queue, up to three quarters of what
 * other tenants leave free. */
bool jobs_check_size(const struct jobs *jobs, const struct tenant *tenant,
                     const struct job_record *record, struct error *error)
{

    uint64_t charge = queued_charge(record);
    uint64_t queue = jobs->runtime->io_budget.limit / 2;
    uint64_t others = jobs->active_bytes - tenant->job_bytes;
    if (tenant_is_admin(tenant) || record_size(record) < RECORD_UNIT ||
        tenant->job_bytes + charge <= (queue - MIN(queue, others)) / 4 * 3) {
        return true;
    }
    if (overflows(tenant, record)) {
        return check_overflow(tenant, record, error);
    }
    return error_set(
        error, ERROR_BUSY,
        "the job's params take %s, which is more than your share of the queue of jobs "
        "has room for; wait for some jobs to end, or have the server's --memory raised",
        size_format(record_size(record)).text);
}

static void set_charge(struct job *job, uint64_t charge)
{
    struct jobs *jobs = job->jobs;
    charge -= MIN(charge, job->overflow);
    if (job_is_settled(job)) {
        jobs->settled_bytes += charge - job->charge;
    } else {
        jobs->active_bytes += charge - job->charge;
        job->tenant->job_bytes += charge - job->charge;
    }
    job->jobs->runtime->io_budget.used += charge - job->charge;
    job->charge = charge;
}

void job_forget(struct job *job)
{
    set_charge(job, 0);
    set_overflow(job, 0);
    job->tenant->unfinished -= !record_ended(&job->record);
    tenant_release(job->tenant);
    alarm_clear(&job->jobs->runtime->alarms, &job->alarm);
    list_remove(&job->link);
    list_remove(&job->by_number);
    list_remove(&job->by_key);
    list_remove(&job->by_age);
    record_free(&job->record);
    memory_free(job->stop_error);
    memory_free(job);
}

void jobs_free(struct jobs *jobs)
{
    LIST_EACH (link, &jobs->all) {
        job_forget(CONTAINER_OF(link, struct job, link));
    }
}

static void time_out(struct alarm *alarm)
{
    struct job *job = CONTAINER_OF(alarm, struct job, alarm);
    struct error error;
    error_set(&error, ERROR_QUOTA,
              "the job ran past its timeout of %g seconds; submit it with a longer one",
              job->record.timeout);
    job_stop(job, JOB_FAILED, &error);
}

static void index_job(struct job *job)
{
    struct jobs *jobs = job->jobs;
    const struct job_record *record = &job->record;
    list_remove(&job->link);
    list_insert(&jobs->all, &job->link);
    list_insert(&jobs->by_number[record->number % JOB_BUCKETS], &job->by_number);
    if (record->timeout >= 0) {
        double left = record->submitted + record->timeout - clock_wall();
        alarm_set(&jobs->runtime->alarms, &job->alarm, left, time_out);
    }
}

struct job *job_create(struct jobs *jobs, struct tenant *tenant, const struct job_record *record,
                       struct version *version)
{

    struct job *job = memory_alloc(sizeof *job);
    if (!job) {
        return NULL;
    }
    *job = (struct job){.jobs = jobs, .tenant = tenant, .record = *record, .version = version};
    tenant_retain(tenant)->unfinished++;
    job->record.tenant = tenant->record.number;
    memcpy(job->record.owner, tenant->record.name, NAME_SIZE);
    job->record.attempts = MAX(record->attempts, 1);
    list_init(&job->by_number);
    list_init(&job->by_key);
    list_init(&job->by_age);
    list_init(&job->waiters);
    list_insert(&jobs->all, &job->link);
    if (record->key) {
        list_insert(key_bucket(jobs, record->key), &job->by_key);
    }
    if (version) {
        job->record.graph_id = version->record.graph;
        version_retain(version);
    }
    if (record->number) {
        job->acknowledged = job->has_row = true;
        index_job(job);
    }
    set_overflow(job, overflows(tenant, record) ? 3 * record_size(record) : 0);
    set_charge(job, queued_charge(record));
    return job;
}

struct job_record job_show(struct job *job, struct job_activity *activity)
{
    *activity = (struct job_activity){.fraction = -1};
    if (job->postponed) {
        snprintf(activity->waiting, sizeof activity->waiting, "for the server to start again");
    }
    if (job->driver) {
        job->driver->refresh(job, activity);
    }
    struct job_record shown = job->record;
    shown.state = job_shown_state(job);
    if (!record_ended(&shown)) {
        shown.finished = 0;
        shown.summary = NULL;
    }
    return shown;
}

void job_put(struct text *out, const char *key, struct job *job)
{
    struct job_activity activity;
    struct job_record shown = job_show(job, &activity);
    record_put(out, key, &shown, &activity);
}

void job_put_progress(struct text *out, const char *key, struct job *job)
{
    struct job_activity activity;
    struct job_record shown = job_show(job, &activity);
    json_open_object(out, key);
    record_put_handle(out, "job", shown.number);
    json_put_string(out, "state", record_state_names[shown.state]);
    record_put_progress(out, &shown, &activity);
    json_close_object(out);
}

static void leave_graph(struct job *job)
{
    if (job->version) {
        version_release(job->version);
        job->version = NULL;
    }
}

void job_refuse(struct job *job, const struct error *error)
{
    job_fail_waiters(job, JOB_ON_DISK, error);
    leave_graph(job);
    job_forget(job);
}

void job_settle(struct job *job)
{
    struct jobs *jobs = job->jobs;
    if (!job->end_stored || job->pending_result || job->result_lost) {
        return;
    }
    leave_graph(job);
    jobs->results.on_settle(job, jobs->results.context);
    uint64_t charge = sizeof *job + record_size(&job->record);
    LIST_EACH (link, &jobs->settled) {
        if (jobs->settled_bytes + charge <=
            MIN(job->jobs->runtime->io_budget.limit / 16, RECENT_BYTES)) {
            break;
        }
        job_forget(CONTAINER_OF(link, struct job, by_age));
    }
    set_charge(job, 0);
    set_overflow(job, 0);
    list_insert(&jobs->settled, &job->by_age);
    set_charge(job, charge);
    const struct job_record *record = &job->record;
    double interval = job->jobs->runtime->settings->engine.checkpoint_interval;
    checkpoints_release(job->jobs,
                        record->attempts > 1 ||
                            (interval > 0 && record->finished - record->submitted > interval));
    job_notify(job);
}

void job_release_key(struct job *job)
{
    list_remove(&job->by_key);
    memory_free(job->record.key);
    job->record.key = NULL;
}

static void store(struct job *job);

/* Whether the job has ended, and no write of its end has succeeded or is under way. */
static bool owes_row(const struct job *job)
{
    return record_ended(&job->record) && !job->end_stored && !job->writes;
}

static void store_again(struct alarm *alarm)
{
    store(CONTAINER_OF(alarm, struct job, alarm));
}

static void note_stored(struct job *job, const struct error *error)
{
    bool first = !job->acknowledged;
    job->acknowledged = true;
    if (error && first) {
        /* The submitter gets an error, so the job must stop and give up its key. */
        job_release_key(job);
        job_fail_waiters(job, JOB_ON_DISK, error);
        job_stop(job, JOB_FAILED, error);
    }
    if (owes_row(job)) {
        /* With no error, the write of its end could not even be queued. */
        struct error shortage;
        error_memory(&shortage);
        job_fail_waiters(job, JOB_ENDED_ON_DISK, error ? error : &shortage);
    }
    if (owes_row(job) && !job->jobs->runtime->stopping) {
        alarm_set(&job->jobs->runtime->alarms, &job->alarm, alarm_back_off(&job->failures),
                  store_again);
    }
    if (error) {
        job_fail_waiters(job, JOB_SETTLED, error);
    }
    job_notify(job);
    job_settle(job);
}

static bool write_row(struct query *query, struct database *database, struct error *error)
{
    const struct row_write *write = CONTAINER_OF(query, struct row_write, query);
    return database_put_job(database, &write->record, error);
}

static void finish_write(struct query *query, const struct error *error)
{
    struct row_write *write = CONTAINER_OF(query, struct row_write, query);
    struct job *job = write->job;
    job->has_row |= !error;
    job->end_stored = !error && record_ended(&write->record);
    record_free(&write->record);
    memory_free(write);
    job->writes--;
    note_stored(job, error);
}

static void store(struct job *job)
{
    struct row_write *write = memory_alloc(sizeof *write);
    if (write && record_copy(&write->record, &job->record)) {
        write->job = job;
        job->writes++;
        catalogue_write(&job->jobs->datastore->catalogue, &write->query, write_row, finish_write);
        return;
    }
    memory_free(write);
    struct error error;
    error_memory(&error);
    note_stored(job, &error);
}

void job_store_again(struct job *job)
{
    if (owes_row(job)) {
        alarm_clear(&job->jobs->runtime->alarms, &job->alarm);
        store(job);
    }
}

void job_admit(struct job *job)
{
    job->record.number = ++job->jobs->last_number;
    index_job(job);
    store(job);
}

void job_mark_running(struct job *job, double started)
{
    if (job->record.state == JOB_QUEUED && record_move(&job->record, JOB_RUNNING)) {
        job->record.started = MAX(started, job->record.submitted);
    }
}

static void log_end(const struct job_record *record, const struct error *error)
{
    char id[24];
    snprintf(id, sizeof id, "%" PRIu64, record->number);
    const char *state = record_state_names[record->state];
    double queued = record_seconds_queued(record);
    double ran = record->started > 0 ? record->finished - record->started : 0;
    const struct log_field fields[] = {
        {"event", .text = "job_ended"},
        {"job", .text = id},
        {"tenant", .text = record->owner},
        {"graph", .text = record->graph},
        {"algorithm", .text = record->algorithm},
        {"state", .text = state},
        {"wait_seconds", .number = round(queued * 1e6) / 1e6},
        {"run_seconds", .number = round(ran * 1e6) / 1e6},
        {"error_kind", error ? error_kind_name(error->kind) : NULL, NAN},
        {0},
    };
    log_event(error ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, fields,
              "job %s of %s, %s on %s, %s after %.3f s queued and %.3f s running%s%s", id,
              record->owner, record->algorithm, record->graph, state, queued, ran,
              error ? ": " : "", error ? error->message : "");
}

uint64_t job_record_disk(uint64_t size)
{
    return size / RECORD_UNIT * RECORD_UNIT;
}

void job_end(struct job *job, enum job_state state, const struct error *error)
{
    struct job_record *record = &job->record;
    job->driver = NULL;
    if (!record_move(record, state)) {
        return;
    }
    job->tenant->unfinished--;
    alarm_clear(&job->jobs->runtime->alarms, &job->alarm);
    double now = clock_wall();
    record->finished = MAX(now, record->started);
    if (error) {
        struct error shown = *error;
        tenant_redact(job->jobs->model, job->tenant, &shown);
        record->error_kind = shown.kind;
        record->error_message = memory_copy_string(shown.message);
    }
    record->bytes += job_record_disk(record_size(record));
    if (record->bytes == 0 && job->tenant->free_records >= FREE_RECORDS) {
        record->bytes = util_round_up(record_size(record) + 1, ROW_BYTES);
    }
    tenant_bill_job(job->tenant, record->bytes);
    job->tenant->ended[state - JOB_DONE]++;
    counters_add_job(job->jobs->counters, record);
    log_end(record, error);
    set_charge(job, sizeof *job + 2 * (record_size(record) - job->summary_bytes));
    store(job);
    job_notify(job);
}

void job_stop(struct job *job, enum job_state state, const struct error *error)
{
    bool overrides = job->stopping && job->stop_state == JOB_QUEUED && state != JOB_QUEUED;
    if (!overrides && (job->stopping || !job->driver)) {
        return;
    }
    job->stopping = true;
    job->stop_state = state;
    job->stop_error = error ? memory_copy(error, sizeof *error) : NULL;
    if (!overrides) {
        job->driver->stop(job);
    } else if (job->postponed) {
        job->postponed = false;
        job_end(job, state, error);
    }
}

void job_review(struct job *job)
{
    if (job && job->driver && job->driver->review) {
        job->driver->review(job);
    }
}

void job_stopped(struct job *job)
{
    job->driver = NULL;
    if (job->record.number == 0) {
        struct error error;
        if (!job->tenant->record.removed || tenant_check_job(job->tenant, &error)) {
            runtime_stopping_error(&error);
        }
        job_refuse(job, &error);
    } else if (job->stop_state == JOB_QUEUED) {
        job->postponed = true;
    } else {
        job_end(job, job->stop_state, job->stop_error);
    }
}
