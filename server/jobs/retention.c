#include "server/jobs/retention.h"

#include <inttypes.h>

#include "base/clock.h"
#include "server/compute/pending_result.h"
#include "server/jobs/job_lookup.h"
#include "server/jobs/job_wait.h"
#include "server/model/graph_names.h"
#include "server/server.h"

#define SHORTEST_PAUSE 0.05
#define LONGEST_PAUSE 60.0
#define SAVE_PATIENCE 30.0 /* of job.delete, with a result that is still being saved */

struct deletion {
    struct erasure erasure;
    struct doomed_job job;
};

static void start_round(struct alarm *alarm);

static void end_round(struct server *server, double pause)
{
    struct retention *retention = &server->retention;
    if (!server->stopping) {
        alarm_set(&server->alarms, &retention->alarm, retention->hurried ? 0 : pause, start_round);
    }
    retention->busy = retention->hurried = false;
}

void retention_hurry(struct server *server)
{
    server->retention.hurried = true;
    if (!server->retention.busy) {
        end_round(server, 0);
    }
}

static void conclude(struct erasure *erasure, const struct error *error)
{
    if (erasure->call) {
        call_finish(erasure->call, error);
    } else {
        unsigned *failures = &erasure->server->retention.failures;
        *failures = error ? *failures : 0;
        end_round(erasure->server, error ? alarm_back_off(failures) : 0);
    }
}

static void delete_results(struct task *task)
{
    const struct erasure *erasure = CONTAINER_OF(task, struct erasure, task);
    for (const struct doomed_job *job = erasure->jobs; job < erasure->jobs + erasure->count;
         job++) {
        if (job->deleted && job->brief.has_result) {
            folder_remove(
                folder_path(&erasure->server->folder, FOLDER_RESULTS, job->brief.number).text);
        }
    }
}

static void finish_results(struct task *task)
{
    struct erasure *erasure = CONTAINER_OF(task, struct erasure, task);
    if (erasure->server->catalogue.disk_is_low) {
        LIST_EACH (link, &erasure->server->jobs.all) {
            const struct job *job = CONTAINER_OF(link, struct job, link);
            if (job->output) {
                output_hurry(job->output);
            }
        }
    }
    conclude(erasure, NULL);
}

static bool delete_rows(struct query *query, struct database *database, struct error *error)
{
    struct erasure *erasure = CONTAINER_OF(query, struct erasure, query);
    for (struct doomed_job *job = erasure->jobs; job < erasure->jobs + erasure->count; job++) {
        if (!database_delete_job(database, job->brief.number, &job->deleted, error)) {
            return false;
        }
    }
    return true;
}

static void forget(struct server *server, const struct job_brief *brief)
{
    struct job *job = jobs_find(server, brief->tenant, brief->number);
    struct tenant *tenant = tenants_find_number(server, brief->tenant);
    if (job) {
        job_forget(job);
    }
    if (tenant) {
        tenant_refund_job(tenant, brief->bytes);
    }
    if (brief->has_result) {
        versions_lose_result(server, brief->graph_number);
    }
}

static void finish_rows(struct query *query, const struct error *error)
{
    struct erasure *erasure = CONTAINER_OF(query, struct erasure, query);
    struct server *server = erasure->server;
    if (error) {
        conclude(erasure, error);
        return;
    }
    server->retention.erasures++;
    for (const struct doomed_job *job = erasure->jobs; job < erasure->jobs + erasure->count;
         job++) {
        if (job->deleted) {
            forget(server, &job->brief);
        }
    }
    versions_tidy(server);
    pool_run(&server->pools[POOL_FILES], &erasure->task, delete_results, finish_results);
}

/* The jobs must be settled, or else their rows could be written again. */
static void erase(struct erasure *erasure)
{
    catalogue_write(&erasure->server->catalogue, &erasure->query, delete_rows, finish_rows);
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
    struct server *server = retention->round.server;
    if (!error) {
        LIST_EACH (link, &server->graphs.all) {
            graphs_unshare(CONTAINER_OF(link, struct graph_entry, link), retention->last_evicted);
        }
        tenant_free(retention->evicted);
    }
    conclude(&retention->round, error);
}

static bool take_brief(void *record, void *context)
{
    struct erasure *round = context;
    round->jobs[round->count++].brief = *(const struct job_brief *)record;
    return round->count < RETENTION_PORTION;
}

static bool search(struct query *query, struct database *database, struct error *error)
{
    struct retention *retention = retention_of(query);
    struct erasure *round = &retention->round;
    return retention->evicted
               ? database_each_brief(database, retention->last_evicted, take_brief, round, error)
               : database_each_ended(database, retention->before, take_brief, round, error);
}

/* The first removed tenant after `number`. */
static struct tenant *find_removed(const struct server *server, uint64_t number)
{
    LIST_EACH (link, &server->tenants.all) {
        if (tenant_at(link)->record.removed && tenant_at(link)->record.number > number) {
            return tenant_at(link);
        }
    }
    return NULL;
}

static double choose_pause(const struct server *server)
{
    double retention = server->settings->retention;
    if (server->retention.evicted || find_removed(server, 0)) {
        return SHORTEST_PAUSE;
    }
    return retention > 0 ? CLAMP(retention / 10, SHORTEST_PAUSE, LONGEST_PAUSE) : LONGEST_PAUSE;
}

static void finish_search(struct query *query, const struct error *error)
{
    struct retention *retention = retention_of(query);
    struct erasure *round = &retention->round;
    struct server *server = round->server;
    size_t found = round->count;
    round->count = 0;
    for (size_t i = 0; i < found; i++) {
        const struct job_brief *brief = &round->jobs[i].brief;
        const struct job *job = jobs_find(server, brief->tenant, brief->number);
        if (brief->state >= JOB_DONE && (!job || job_is_settled(job))) {
            round->jobs[round->count++] = round->jobs[i];
        }
    }
    if (error) {
        conclude(round, error);
    } else if (round->count) {
        erase(round);
    } else if (!found && retention->evicted && retention->evicted->references == 0 &&
               retention->was_unused) {
        catalogue_write(&server->catalogue, query, delete_tenant, finish_tenant);
    } else {
        end_round(server, choose_pause(server));
    }
}

/* On a full disk an answer may never be saved, and deleting must work most of all there. */
static void give_up_answer(struct job *job)
{
    if (job->output && !job->unwanted) {
        job->unwanted = true;
        output_hurry(job->output);
    }
}

static void clear_out(struct tenant *tenant)
{
    struct server *server = tenant->server;
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        if (job->tenant == tenant) {
            job_stop(job, JOB_CANCELLED, NULL);
            give_up_answer(job);
        }
    }
    LIST_EACH (link, &server->graphs.all) {
        struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        if (entry->state == ENTRY_READY && entry->owner == tenant &&
            graph_names_check_stable(entry, &(struct error){0})) {
            graphs_drop(entry, NULL);
        }
    }
}

void retention_evict(struct tenant *tenant)
{
    clear_out(tenant);
    retention_hurry(tenant->server);
}

/* Rounds go through the removed tenants in turn, then take one portion of what has expired. */
static void start_round(struct alarm *alarm)
{
    struct server *server = CONTAINER_OF(alarm, struct server, retention.alarm);
    struct retention *retention = &server->retention;
    if (server->stopping) {
        return;
    }
    graphs_trim(server);
    versions_tidy(server);
    retention->busy = true;
    retention->round = (struct erasure){.server = server, .jobs = retention->portion};
    retention->before = clock_wall() - server->settings->retention;
    retention->evicted = find_removed(server, retention->last_evicted);
    retention->last_evicted = retention->evicted ? retention->evicted->record.number : 0;
    if (retention->evicted) {
        /* A drop may have failed since, or an import got through. */
        clear_out(retention->evicted);
        retention->was_unused = retention->evicted->references == 0;
    } else if (server->settings->retention == 0) {
        end_round(server, choose_pause(server));
        return;
    }
    catalogue_read(&server->catalogue, &server->catalogue.own, &retention->round.query, search,
                   finish_search);
}

static bool delete_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error);

static void delete_settled(struct call *call, struct job *job)
{
    struct error error;
    job->unwanted = false;
    error_set(&error, ERROR_BUSY, "job %" PRIu64 " is still being saved; try again later",
              job->record.number);
    if (!job_is_settled(job) || !delete_found(call, job, &job->record, &error)) {
        call_finish(call, &error);
    }
}

static bool delete_found(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error)
{
    if (!record_ended(record)) {
        return error_set(error, ERROR_CONFLICT, "job %" PRIu64 " has not ended; cancel it first",
                         record->number);
    }
    if (job && !job_is_settled(job)) {
        if (!job_await_settled(job, call, SAVE_PATIENCE, delete_settled, error)) {
            return false;
        }
        give_up_answer(job);
        return true;
    }
    struct deletion *deletion = call_make_state(call, sizeof *deletion, error);
    if (!deletion) {
        return false;
    }
    deletion->job.brief =
        (struct job_brief){record->number, record->tenant,     record->graph_number,
                           record->state,  record->has_result, record->bytes};
    deletion->erasure =
        (struct erasure){.server = call->server, .call = call, .jobs = &deletion->job, .count = 1};
    json_open_object(&call->reply, "result");
    record_put_handle(&call->reply, "job", record->number);
    json_close_object(&call->reply);
    erase(&deletion->erasure);
    return true;
}

bool retention_delete_job(struct call *call, const cJSON *params, struct error *error)
{
    return job_lookup(call, json_get_string(params, "job", ""), delete_found, error);
}
