/* The last step of a request for an import, an update or a compaction, once its files are at hand.
 * It starts a job, or finds the earlier job that has the request's key, or refuses. In the last two
 * cases it deletes the files first. */
#include "server/ingest/ingest_private.h"

#include <inttypes.h>

#include "server/jobs/job_lookup.h"

static struct ingest_request *request_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct ingest_request, work);
}

static void delete_files(struct pool_work *work)
{
    ingest_inputs_remove_files(&request_of(work)->inputs);
}

static bool reply_reused(struct call *call, struct job *job, const struct job_record *record,
                         struct error *error)
{
    (void)error;
    job_lookup_reply(call, job, record, JOB_REUSED, -1);
    return true;
}

static void finish_without_job(struct pool_work *work)
{
    struct ingest_request *request = request_of(work);
    struct call *call = request->call;
    struct ingest_inputs *inputs = &request->inputs;
    ingest_inputs_refund(inputs);
    inputs->tenant->path_imports -= inputs->by_path;
    ingest_inputs_free(inputs);
    char handle[JSON_NUMBER_SIZE];
    json_format_count(handle, request->earlier);
    struct error error = request->error;
    if (!request->earlier ||
        !job_lookup(inputs->ingests->jobs, call, handle, reply_reused, &error)) {
        call_finish(call, &error);
    }
}

static void end_without_job(struct ingest_request *request)
{
    pool_run(&request->inputs.ingests->runtime->pools[POOL_FILES], &request->work, delete_files,
             finish_without_job);
}

static void start(struct ingest_request *request)
{
    if (request->inputs.hash_only) {
        error_set(&request->error, ERROR_BUSY,
                  "the earlier job with this key failed or was deleted during the upload; send "
                  "the files again");
        end_without_job(request);
    } else if (!ingest_start(request->call, &request->inputs, &request->error)) {
        end_without_job(request);
    }
}

/* A request that repeats a key must have the same options and data, and the graph that the earlier
 * job made or changed must still exist. Otherwise replying with the earlier job would mislead the
 * client. */
static bool check_repeat(const struct ingest_inputs *inputs, const struct job_record *earlier,
                         struct error *error)
{
    uint64_t fingerprint;
    if (!ingest_inputs_fingerprint(inputs, &fingerprint, error)) {
        return false;
    }
    enum graph_match match = graphs_match(inputs->tenant, inputs->graph, earlier);
    if (match == GRAPH_OTHER || fingerprint != earlier->fingerprint) {
        return error_set(error, ERROR_CONFLICT,
                         "the key '%s' was used for job %" PRIu64
                         ", which had another graph, other options or other data; choose "
                         "another key",
                         inputs->key, earlier->number);
    }
    const struct graph_entry *entry = graphs_find_number(inputs->tenant->model, earlier->graph_id);
    return (entry && entry->state != ENTRY_DROPPED) ||
           error_set(error, ERROR_CONFLICT,
                     "the key '%s' was used for job %" PRIu64
                     ", whose graph has since been dropped or replaced; choose another key",
                     inputs->key, earlier->number);
}

bool ingest_holds_key(const struct job *job, const struct job_record *record)
{
    /* The catalogue may still show the key of a job that has failed and is no longer in memory. */
    return record && (job || record->state == JOB_DONE || !ingest_owns(record));
}

static void decide(struct ingest_request *request, const struct job *job,
                   const struct job_record *record)
{
    if (!ingest_holds_key(job, record)) {
        start(request);
        return;
    }
    request->earlier = check_repeat(&request->inputs, record, &request->error) ? record->number : 0;
    end_without_job(request);
}

static void process_queue(struct tenant *tenant);

static bool key_found(struct call *call, struct job *job, const struct job_record *record,
                      struct error *error)
{
    (void)error;
    struct tenant *tenant = call->caller.tenant;
    decide(call->state, job, record);
    tenant->searching = false;
    process_queue(tenant);
    return true;
}

static void search_failed(struct call *call, const struct error *error)
{
    struct ingest_request *request = call->state;
    request->error = *error;
    end_without_job(request);
    call->caller.tenant->searching = false;
    process_queue(call->caller.tenant);
}

/* Requests become jobs in the order of their arrival, although a search for a key takes time. */
static void process_queue(struct tenant *tenant)
{
    while (!tenant->searching && !list_empty(&tenant->submissions)) {
        struct ingest_request *request =
            CONTAINER_OF(tenant->submissions.next, struct ingest_request, link);
        list_remove(&request->link);
        const struct ingest_inputs *inputs = &request->inputs;
        const struct job *job = inputs->has_key ? jobs_find_key(inputs->ingests->jobs,
                                                                tenant->record.number, inputs->key)
                                                : NULL;
        if (job || !inputs->has_key) {
            decide(request, job, job ? &job->record : NULL);
        } else {
            tenant->searching = true;
            job_lookup_key(inputs->ingests->jobs, request->call, inputs->key, key_found,
                           search_failed);
        }
    }
}

void ingest_submit(struct ingest_request *request)
{
    struct tenant *tenant = request->inputs.tenant;
    if (request->error.kind != ERROR_NONE) {
        end_without_job(request);
        return;
    }
    list_insert(&tenant->submissions, &request->link);
    process_queue(tenant);
}
