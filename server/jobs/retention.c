#include "server/jobs/retention.h"

#include <inttypes.h>

#include "base/clock.h"
#include "server/jobs/job.h"
#include "server/model/graph_names.h"

#define SHORTEST_PAUSE 0.05
#define LONGEST_PAUSE 60.0

struct single_deletion {
    struct job_deletion deletion;
    struct deletion_item job;
};

static void start_round(struct alarm *alarm);

static void end_round(struct jobs *jobs, double pause)
{
    struct retention *retention = &jobs->retention;
    if (!jobs->runtime->stopping) {
        alarm_set(&jobs->runtime->alarms, &retention->alarm, retention->run_soon ? 0 : pause,
                  start_round);
    }
    retention->busy = retention->run_soon = false;
}

void retention_run_soon(struct jobs *jobs)
{
    jobs->retention.run_soon = true;
    if (!jobs->retention.busy) {
        end_round(jobs, 0);
    }
}

static void conclude(struct job_deletion *deletion, const struct error *error)
{
    if (deletion->call) {
        call_finish(deletion->call, error);
    } else {
        unsigned *failures = &deletion->jobs->retention.failures;
        *failures = error ? *failures : 0;
        end_round(deletion->jobs, error ? alarm_back_off(failures) : 0);
    }
}

static void delete_results(struct pool_work *work)
{
    const struct job_deletion *deletion = CONTAINER_OF(work, struct job_deletion, work);
    for (const struct deletion_item *job = deletion->items; job < deletion->items + deletion->count;
         job++) {
        if (job->deleted && job->brief.has_result) {
            folder_remove(
                folder_path(&deletion->jobs->datastore->folder, FOLDER_RESULTS, job->brief.number)
                    .text);
        }
    }
}

static void finish_results(struct pool_work *work)
{
    struct job_deletion *deletion = CONTAINER_OF(work, struct job_deletion, work);
    if (deletion->jobs->datastore->catalogue.disk_is_low) {
        LIST_EACH (link, &deletion->jobs->all) {
            const struct job *job = CONTAINER_OF(link, struct job, link);
            if (job->pending_result) {
                job->jobs->results.retry_save(job->pending_result);
            }
        }
    }
    conclude(deletion, NULL);
}

static bool delete_rows(struct query *query, struct database *database, struct error *error)
{
    struct job_deletion *deletion = CONTAINER_OF(query, struct job_deletion, query);
    for (struct deletion_item *job = deletion->items; job < deletion->items + deletion->count;
         job++) {
        if (!database_delete_job(database, job->brief.number, &job->deleted, error)) {
            return false;
        }
    }
    return true;
}

static void forget(struct jobs *jobs, const struct job_brief *brief)
{
    struct job *job = jobs_find(jobs, brief->tenant, brief->number);
    struct tenant *tenant = tenants_find_number(jobs->model, brief->tenant);
    if (job) {
        job_forget(job);
    }
    if (tenant) {
        tenant_refund_job(tenant, brief->bytes);
    }
    if (brief->has_result) {
        versions_lose_result(jobs->model, brief->graph_number);
    }
}

static void finish_rows(struct query *query, const struct error *error)
{
    struct job_deletion *deletion = CONTAINER_OF(query, struct job_deletion, query);
    struct jobs *jobs = deletion->jobs;
    if (error) {
        conclude(deletion, error);
        return;
    }
    jobs->retention.deletions++;
    for (const struct deletion_item *job = deletion->items; job < deletion->items + deletion->count;
         job++) {
        if (job->deleted) {
            forget(jobs, &job->brief);
        }
    }
    versions_clean_up(jobs->model);
    pool_run(&jobs->runtime->pools[POOL_FILES], &deletion->work, delete_results, finish_results);
}

/* The jobs must be settled, or else their rows could be written again. */
static void delete_jobs(struct job_deletion *deletion)
{
    catalogue_write(&deletion->jobs->datastore->catalogue, &deletion->query, delete_rows,
                    finish_rows);
}

static struct retention *retention_of(struct query *query)
{
    return CONTAINER_OF(query, struct retention, round.query);
}

static bool delete_tenant(struct query *query, struct database *database, struct error *error)
{
    return database_delete_tenant(database, retention_of(query)->last_evicted, error);
}

static void finish_tenant(struct query *query, const struct error *error)
{
    struct retention *retention = retention_of(query);
    struct jobs *jobs = retention->round.jobs;
    if (!error) {
        LIST_EACH (link, &jobs->model->graphs.all) {
            graphs_unshare(CONTAINER_OF(link, struct graph_entry, link), retention->last_evicted);
        }
        tenant_free(retention->evicted);
    }
    conclude(&retention->round, error);
}

static bool take_brief(void *record, void *context)
{
    struct job_deletion *round = context;
    round->items[round->count++].brief = *(const struct job_brief *)record;
    return round->count < RETENTION_BATCH;
}

static bool search(struct query *query, struct database *database, struct error *error)
{
    struct retention *retention = retention_of(query);
    struct job_deletion *round = &retention->round;
    return retention->evicted
               ? database_each_brief(database, retention->last_evicted, take_brief, round, error)
               : database_each_ended(database, retention->before, take_brief, round, error);
}

/* The first removed tenant after `number`. */
static struct tenant *find_removed(const struct jobs *jobs, uint64_t number)
{
    LIST_EACH (link, &jobs->model->tenants.all) {
        if (tenant_at(link)->record.removed && tenant_at(link)->record.number > number) {
            return tenant_at(link);
        }
    }
    return NULL;
}

static double choose_pause(const struct jobs *jobs)
{
    double retention = jobs->runtime->settings->retention;
    if (jobs->retention.evicted || find_removed(jobs, 0)) {
        return SHORTEST_PAUSE;
    }
    return retention > 0 ? CLAMP(retention / 10, SHORTEST_PAUSE, LONGEST_PAUSE) : LONGEST_PAUSE;
}

static void finish_search(struct query *query, const struct error *error)
{
    struct retention *retention = retention_of(query);
    struct job_deletion *round = &retention->round;
    struct jobs *jobs = round->jobs;
    size_t found = round->count;
    round->count = 0;
    for (size_t i = 0; i < found; i++) {
        const struct job_brief *brief = &round->items[i].brief;
        const struct job *job = jobs_find(jobs, brief->tenant, brief->number);
        if (brief->state >= JOB_DONE && (!job || job_is_settled(job))) {
            round->items[round->count++] = round->items[i];
        }
    }
    if (error) {
        conclude(round, error);
    } else if (round->count) {
        delete_jobs(round);
    } else if (!found && retention->evicted && retention->evicted->references == 0 &&
               retention->was_unused) {
        catalogue_write(&jobs->datastore->catalogue, query, delete_tenant, finish_tenant);
    } else {
        end_round(jobs, choose_pause(jobs));
    }
}

/* On a full disk a result may never be saved, and that is just when deleting a job must work. */
void retention_give_up_result(struct job *job)
{
    if (job->pending_result && !job->unwanted) {
        job->unwanted = true;
        job->jobs->results.retry_save(job->pending_result);
    }
}

static void clear_out(struct jobs *jobs, struct tenant *tenant)
{
    LIST_EACH (link, &jobs->all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        if (job->tenant == tenant) {
            job_stop(job, JOB_CANCELLED, NULL);
            retention_give_up_result(job);
        }
    }
    LIST_EACH (link, &jobs->model->graphs.all) {
        struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        if (entry->state == ENTRY_READY && entry->owner == tenant &&
            graph_names_check_stable(entry, &(struct error){0})) {
            graphs_drop(entry, NULL, NULL);
        }
    }
}

void retention_purge_tenant(struct jobs *jobs, struct tenant *tenant)
{
    clear_out(jobs, tenant);
    retention_run_soon(jobs);
}

/* Successive rounds take each removed tenant in turn, and then one batch of expired jobs. */
static void start_round(struct alarm *alarm)
{
    struct jobs *jobs = CONTAINER_OF(alarm, struct jobs, retention.alarm);
    struct retention *retention = &jobs->retention;
    if (jobs->runtime->stopping) {
        return;
    }
    graphs_trim(jobs->model);
    versions_clean_up(jobs->model);
    retention->busy = true;
    retention->round = (struct job_deletion){.jobs = jobs, .items = retention->batch};
    retention->before = clock_wall() - jobs->runtime->settings->retention;
    retention->evicted = find_removed(jobs, retention->last_evicted);
    retention->last_evicted = retention->evicted ? retention->evicted->record.number : 0;
    if (retention->evicted) {
        /* Since the tenant was removed, a drop may have failed or an import may have added a
         * graph. */
        clear_out(jobs, retention->evicted);
        retention->was_unused = retention->evicted->references == 0;
    } else if (jobs->runtime->settings->retention == 0) {
        end_round(jobs, choose_pause(jobs));
        return;
    }
    catalogue_read(&jobs->datastore->catalogue, &jobs->datastore->catalogue.own,
                   &retention->round.query, search, finish_search);
}

bool retention_delete(struct jobs *jobs, struct call *call, const struct job_record *record,
                      struct error *error)
{
    struct single_deletion *single = call_make_state(call, sizeof *single, error);
    if (!single) {
        return false;
    }
    single->job.brief = (struct job_brief){record->number, record->tenant,     record->graph_number,
                                           record->state,  record->has_result, record->bytes};
    single->deletion =
        (struct job_deletion){.jobs = jobs, .call = call, .items = &single->job, .count = 1};
    json_open_object(&call->reply, "result");
    record_put_handle(&call->reply, "job", record->number);
    json_close_object(&call->reply);
    delete_jobs(&single->deletion);
    return true;
}
