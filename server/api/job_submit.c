#include "server/api/job_submit.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"
#include "protocol/field.h"
#include "server/api/api.h"
#include "server/compute/arguments.h"
#include "server/compute/compute.h"
#include "server/jobs/job_lookup.h"
#include "server/jobs/job_wait.h"
#include "storage/format/format.h"

/* One allocation, as a call's state must be: the strings lie after the record. */
struct submission {
    struct job_record record;
    bool versioned;
    bool dry_run;
    char *graph; /* in full, however long */
    char strings[];
};

static bool is_same_request(const struct submission *submission, const struct job_record *earlier)
{
    const struct job_record *record = &submission->record;
    return (!submission->versioned || record->version == earlier->version) &&
           strcmp(record->algorithm, earlier->algorithm) == 0 &&
           strcmp(record->params, earlier->params) == 0 && record->priority == earlier->priority &&
           record->timeout == earlier->timeout && record->spill == earlier->spill;
}

/* `record` has a number if its key was used before. */
static void reply_dry_run(struct call *call, const struct job_record *record, const char *waiting)
{
    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_put_flag(out, "dry_run", true);
    if (record->number) {
        record_put_handle(out, "job", record->number);
    } else {
        json_put_raw(out, "job", NULL);
    }
    json_put_string(out, "graph", record->graph);
    json_put_count(out, "version", record->version);
    json_put_string(out, "algorithm", record->algorithm);
    json_put_raw(out, "params", record->params);
    json_put_number(out, "memory", record->memory ? (double)record->memory : NAN);
    json_put_string(out, "waiting", waiting);
    json_put_flag(out, "spilled", record->spilled);
    json_put_flag(out, "merged", record->merged);
    json_open_array(out, "warnings");
    warnings_put(out, &record->warnings);
    json_close_array(out);
    json_put_flag(out, "reused", record->number != 0);
    json_close_object(out);
    call_finish(call, NULL);
}

static bool finish_forecast(struct call *call, const char *waiting, struct error *error)
{
    if (!jobs_check_room(&api_server(call)->jobs, call->caller.tenant, error)) {
        return false;
    }
    reply_dry_run(call, &((struct submission *)call->state)->record, waiting);
    return true;
}

static bool forecast(struct call *call, struct version *version, struct job_spec *spec,
                     struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    struct job_record *draft = &((struct submission *)call->state)->record;
    if (!version->graph) {
        job_spec_free(spec);
        return finish_forecast(call, COMPUTE_WAITING_TO_OPEN, error);
    }
    struct engine_request request = {
        .graph = version->graph,
        .spec = spec,
        .priority = (int)draft->priority,
        .spill = draft->spill,
        .account = tenant->account,
        .scratch = tenant->scratch,
    };
    struct engine_status status;
    if (!engine_forecast(api_server(call)->runtime.engine, &request, &status, error)) {
        return false;
    }
    draft->memory = status.memory;
    draft->spilled = status.spilled;
    draft->merged = status.merged;
    const char *waiting = status.state == ENGINE_QUEUED ? status.waiting : NULL;
    if (api_server(call)->jobs.crash_isolation.active) {
        waiting = CRASH_ISOLATION_WAITING;
    } else if (tenant->backlogged) {
        waiting = COMPUTE_WAITING_TO_SAVE;
    } else if (!waiting) {
        waiting = waitlist_reason(tenant);
    }
    return finish_forecast(call, waiting, error);
}

static bool start(struct call *call, struct error *error)
{
    struct tenant *tenant = call->caller.tenant;
    struct submission *submission = call->state;
    struct job_record *draft = &submission->record;
    struct graph_entry *entry = graphs_find(tenant, submission->graph, error);
    /* A dry run checks for room in the queue last, so that a full queue does not hide an error in
     * the request. */
    if (!entry ||
        !(submission->dry_run || jobs_check_room(&api_server(call)->jobs, tenant, error)) ||
        !jobs_check_size(&api_server(call)->jobs, tenant, draft, error) ||
        !tenant_check_disk(tenant, PAGE_BYTES, "a result", error)) {
        return false;
    }
    struct version *version = submission->versioned
                                  ? graphs_find_version(entry, draft->version, error)
                                  : graphs_latest(entry);
    if (!version) {
        return false;
    }
    draft->graph_number = version->record.number;
    draft->version = version->record.version;
    memcpy(draft->graph, graphs_title(entry, tenant).text, TITLE_SIZE);
    if (submission->dry_run) {
        return compute_plan_only(call, version, draft, forecast, error);
    }

    struct job_record record;
    struct job *job = record_copy(&record, draft)
                          ? job_create(&api_server(call)->jobs, tenant, &record, version)
                          : NULL;
    if (!job) {
        record_free(&record);
        return error_memory(error);
    }
    if (!compute_start(&api_server(call)->compute, job, error)) {
        job_refuse(job, error);
        return false;
    }
    job_await(job, call, JOB_ON_DISK, -1);
    return true;
}

static bool key_found(struct call *call, struct job *job, const struct job_record *record,
                      struct error *error)
{
    const struct submission *submission = call->state;
    if (!record) {
        return start(call, error);
    }
    enum graph_match match = graphs_match(call->caller.tenant, submission->graph, record);
    if (match == GRAPH_NAME_REUSED) {
        return error_set(error, ERROR_CONFLICT,
                         "the key '%s' was used for job %" PRIu64 ", on an earlier graph that was "
                         "also named '%s'; choose another key",
                         submission->record.key, record->number, record->graph);
    }
    if (match == GRAPH_OTHER || !is_same_request(submission, record)) {
        return error_set(error, ERROR_CONFLICT,
                         "the key '%s' was used for a different job; choose another key",
                         submission->record.key);
    }
    if (submission->dry_run) {
        reply_dry_run(call, record, NULL);
    } else {
        job_lookup_reply(call, job, record, JOB_REUSED, -1);
    }
    return true;
}

static bool draft(struct call *call, const cJSON *params, const char *algorithm,
                  const char *arguments, struct error *error)
{
    const char *graph = graphs_shorten(call->caller.tenant, json_get_string(params, "graph", ""));
    const char *key = json_get_string(params, "key", NULL);
    size_t size = strlen(graph) + strlen(arguments) + (key ? strlen(key) : 0) + 3;
    struct submission *submission = call_make_state(call, sizeof *submission + size, error);
    if (!submission) {
        return false;
    }
    struct job_record *record = &submission->record;
    submission->versioned = field_get(params, "version") != NULL;
    submission->dry_run = cJSON_IsTrue(field_get(params, "dry_run"));
    submission->graph = submission->strings;
    record->params = stpcpy(submission->graph, graph) + 1;
    char *end = stpcpy(record->params, arguments) + 1;
    record->key = key ? memcpy(end, key, strlen(key) + 1) : NULL;
    snprintf(record->algorithm, NAME_SIZE, "%s", algorithm);
    record->version = (uint64_t)json_get_number(params, "version", 0);
    record->priority = (int64_t)json_get_number(params, "priority", 0);
    record->timeout = json_get_number(params, "timeout", -1);
    record->spill = cJSON_IsTrue(field_get(params, "spill"));
    record->submitted = clock_wall();
    return true;
}

bool job_submit(struct call *call, const cJSON *params, struct error *error)
{
    const struct algorithm *algorithm =
        arguments_find_algorithm(json_get_string(params, "algorithm", ""), error);
    char *arguments =
        algorithm ? arguments_normalise(algorithm, field_get(params, "params"), error) : NULL;
    bool ok = arguments && draft(call, params, algorithm->name, arguments, error);
    memory_free(arguments);
    if (!ok) {
        return false;
    }
    /* The key is looked up before the graph, so that a retry finds its job even if the graph has
     * been dropped. */
    const char *key = ((struct submission *)call->state)->record.key;
    if (!key) {
        return start(call, error);
    }
    job_lookup_key(&api_server(call)->jobs, call, key, key_found, call_finish);
    return true;
}
