#include "server/jobs/job_lookup.h"

#include <inttypes.h>

#include "base/memory.h"
#include "server/jobs/job.h"

#define NO_SUCH_JOB(format) "there is no job '" format "'; `gsctl jobs` lists them"

struct lookup {
    struct jobs *jobs;
    struct query query;
    struct call *call;
    struct job_filter filter;
    job_found_fn *found;
    job_failed_fn *failed;
    struct job_record record;
};

static bool keep_first(void *record, void *context)
{
    *(struct job_record *)context = *(struct job_record *)record;
    return false;
}

static bool search(struct query *query, struct database *database, struct error *error)
{
    struct lookup *lookup = CONTAINER_OF(query, struct lookup, query);
    bool ok = database_each_job(database, &lookup->filter, keep_first, &lookup->record, error);
    query->loaded = record_size(&lookup->record);
    return ok;
}

static struct job *find_in_memory(struct jobs *jobs, const struct job_filter *filter)
{
    return filter->key ? jobs_find_key(jobs, filter->tenant, filter->key)
                       : jobs_find(jobs, filter->tenant, filter->number);
}

/* Only an administrator's search can meet the job of another tenant. */
static bool hand_over(struct call *call, struct job *job, const struct job_record *record,
                      job_found_fn *found, struct error *error)
{
    if (record && record->tenant != call->caller.tenant->record.number) {
        return error_set(error, ERROR_NOT_FOUND,
                         "job %" PRIu64 " belongs to the tenant '%s'; add `--as %s`",
                         record->number, record->owner, record->owner);
    }
    return found(call, job, record, error);
}

static bool report(struct lookup *lookup, struct error *error)
{
    /* Another call may have made the job while the catalogue was searched. */
    struct job *job = find_in_memory(lookup->jobs, &lookup->filter);
    const struct job_record *record = job                     ? &job->record
                                      : lookup->record.number ? &lookup->record
                                                              : NULL;
    if (!record && !lookup->filter.key) {
        return error_set(error, ERROR_NOT_FOUND, NO_SUCH_JOB("%" PRIu64), lookup->filter.number);
    }
    return hand_over(lookup->call, job, record, lookup->found, error);
}

static void finish_search(struct query *query, const struct error *failure)
{
    struct lookup *lookup = CONTAINER_OF(query, struct lookup, query);
    struct error error;
    lookup->jobs->key_searches -= lookup->filter.key != NULL;
    if (failure || !report(lookup, &error)) {
        lookup->failed(lookup->call, failure ? failure : &error);
    }
    record_free(&lookup->record);
    memory_free(lookup);
}

static bool look_up(struct jobs *jobs, struct call *call, const struct job_filter *filter,
                    job_found_fn *found, job_failed_fn *failed, struct error *error)
{
    struct job *job = find_in_memory(jobs, filter);
    if (job) {
        return hand_over(call, job, &job->record, found, error);
    }
    struct lookup *lookup = memory_alloc(sizeof *lookup);
    if (!lookup) {
        return error_memory(error);
    }
    *lookup = (struct lookup){
        .jobs = jobs, .call = call, .filter = *filter, .found = found, .failed = failed};
    call_charge(call, sizeof *lookup);
    jobs->key_searches += filter->key != NULL;
    catalogue_read(&jobs->datastore->catalogue, &call->caller.tenant->reader, &lookup->query,
                   search, finish_search);
    return true;
}

bool job_lookup(struct jobs *jobs, struct call *call, const char *handle, job_found_fn *found,
                struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    struct job_filter filter = {.tenant = tenant_is_admin(tenant) ? 0 : tenant->record.number,
                                .number = record_parse_handle(handle)};
    return filter.number
               ? look_up(jobs, call, &filter, found, call_finish, error)
               : error_set(
                     error, ERROR_NOT_FOUND,
                     "there is no job '%.100s'; a job is the number that `gsctl submit` printed, "
                     "and `gsctl jobs` lists them",
                     handle);
}

void job_lookup_key(struct jobs *jobs, struct call *call, const char *key, job_found_fn *found,
                    job_failed_fn *failed)
{
    struct job_filter filter = {.tenant = call->caller.tenant->record.number, .key = key};
    struct error error;
    if (!look_up(jobs, call, &filter, found, failed, &error)) {
        failed(call, &error);
    }
}

void job_lookup_reply(struct call *call, struct job *job, const struct job_record *record,
                      enum job_event event, double timeout)
{
    struct error error;
    if (job) {
        job_await(job, call, event, timeout);
    } else if (!call_check_room(call, record_size(record), &error)) {
        call_finish(call, &error);
    } else {
        struct job_record shown = *record;
        shown.reused = event == JOB_REUSED;
        record_put(&call->reply, "result", &shown, NULL);
        call_finish(call, NULL);
    }
}
