#include "server/api/job_result.h"

#include <inttypes.h>
#include <string.h>

#include "protocol/field.h"
#include "server/api/api.h"
#include "server/compute/arguments.h"
#include "server/compute/pending_result.h"
#include "server/compute/rows.h"
#include "server/compute/summary.h"
#include "server/ingest/ingest.h"
#include "server/jobs/job_lookup.h"
#include "server/net/page_limiter.h"

#define DEFAULT_LIMIT 10000
#define ROW_BYTES 256 /* what a row is allowed on average; longer ids shorten the page */
/* The fewest top rows that one pass over the result adds, if memory allows. */
#define LEAST_STEP 65536

struct result_page {
    struct page_ticket ticket;
    struct rows_request request;
    const char *value_name;
    struct pending_result *pending_result; /* if NULL, `job` and `graph` name the files to read */
    uint64_t job;
    uint64_t graph;
    uint64_t deletions; /* retention's count of deletions when the job was found */
    bool retried;
    char ids[];
};

static bool put_page(struct result_page *page, const struct result *result, const struct ids *ids,
                     struct error *error)
{
    struct server *server = api_server(page->ticket.call);
    struct path scratch = folder_area_path(&server->datastore.folder, FOLDER_UPLOADS);
    struct rows_request request = page->request;
    request.scratch_folder = scratch.text;
    request.scratch_quota = page->ticket.call->caller.tenant->scratch;
    if (request.choice == ROWS_TOP &&
        !(request.top_rows = top_rows_cache_borrow(&server->compute.top_rows_cache, page->job))) {
        return error_memory(error);
    }
    struct text *out = &page->ticket.call->reply;
    json_open_object(out, "result");
    bool ok = rows_put(out, &request, result, ids, error);
    if (request.top_rows) {
        top_rows_cache_return(&server->compute.top_rows_cache, request.top_rows);
    }
    json_open_array(out, "columns");
    json_put_string(out, NULL, "vertex");
    json_put_string(out, NULL, page->value_name);
    json_close_array(out);
    json_put_string(out, "ids", summary_id_type(ids_type(ids)));
    json_close_object(out);
    return ok;
}

static bool write_page(struct page_ticket *ticket, struct error *error)
{
    struct result_page *page = CONTAINER_OF(ticket, struct result_page, ticket);
    if (page->pending_result) {
        return put_page(page, pending_result_rows(page->pending_result),
                        pending_result_ids(page->pending_result), error);
    }
    const struct folder *folder = &api_server(ticket->call)->datastore.folder;
    struct ids *ids = ids_open(folder_path(folder, FOLDER_GRAPHS, page->graph).text, error);
    struct result *result =
        ids ? result_open(folder_path(folder, FOLDER_RESULTS, page->job).text, error) : NULL;
    bool ok = result && put_page(page, result, ids, error);
    result_close(result);
    ids_release(ids);
    return ok;
}

static job_found_fn start_page;

static void finish_page(struct page_ticket *ticket, struct error *error)
{
    struct result_page *page = CONTAINER_OF(ticket, struct result_page, ticket);
    struct call *call = ticket->call;
    if (page->pending_result) {
        pending_result_release(page->pending_result);
    }
    /* Files that are missing because the job was just deleted are no damage. */
    if (error && error->kind == ERROR_CORRUPT && !page->retried &&
        page->deletions != api_server(call)->jobs.retention.deletions) {
        char handle[24];
        snprintf(handle, sizeof handle, "%" PRIu64, page->job);
        call->reply.length = call->head;
        page->retried = true;
        if (job_lookup(&api_server(call)->jobs, call, handle, start_page, error)) {
            return;
        }
    }
    call_finish(call, error);
}

static bool check_readable(const struct job *job, const struct job_record *record,
                           struct error *error)
{
    if (ingest_owns(record) || record_is_verification(record)) {
        const char *kind = record_is_import(record) ? "an import"
                           : ingest_owns(record)    ? "a change to a graph"
                                                    : "a verification";
        return error_set(error, ERROR_INVALID,
                         "job %" PRIu64
                         " is %s, which has a summary but no rows; `gsctl status` shows it",
                         record->number, kind);
    }
    if ((job ? job_shown_state(job) : record->state) < JOB_DONE) {
        return error_set(error, ERROR_CONFLICT,
                         "job %" PRIu64 " has not finished; wait for it with job.wait",
                         record->number);
    }
    return record->state == JOB_DONE ||
           error_set(error, ERROR_CONFLICT,
                     "job %" PRIu64 " has no result, because it %s; submit it again",
                     record->number, record->state == JOB_FAILED ? "failed" : "was cancelled");
}

static void reserve_room(struct call *call, struct rows_request *request)
{
    uint64_t room = io_budget_page_bytes(&api_server(call)->runtime.io_budget);
    uint64_t rows = MIN(request->limit, request->count);
    request->max_bytes = room;
    request->usual_bytes = CLAMP(rows * ROW_BYTES, IO_BUDGET_MIN_PAGE, room);
    uint64_t held = request->choice == ROWS_VERTICES ? request->count : 0;
    uint64_t depth = MIN(request->count, request->offset + request->limit);
    if (request->choice == ROWS_TOP && depth > TOP_ROWS_IN_MEMORY) {
        /* Selecting top rows far beyond this page saves passes over the result for later pages. */
        uint64_t step = MAX(MIN(8 * depth, request->count), LEAST_STEP);
        held = request->step = MIN(step, room / sizeof(struct sparse_row));
    }
    held += request->choice == ROWS_TOP ? TOP_ROWS_IN_MEMORY : 0;
    call_charge(call, request->usual_bytes + held * sizeof(struct sparse_row));
}

static bool start_page(struct call *call, struct job *job, const struct job_record *record,
                       struct error *error)
{
    if (!check_readable(job, record, error)) {
        return false;
    }
    struct result_page *page = call->state;
    /* A result outlives the plug-in that made it. */
    const struct algorithm *algorithm = algorithm_find(record->algorithm);
    if (!algorithm && page->request.choice == ROWS_TOP) {
        return error_set(error, ERROR_NOT_FOUND,
                         "the plug-in %s, which tells the best rows, is no longer loaded; read the "
                         "result without 'top'",
                         record->algorithm);
    }
    page->request.least_first = algorithm && algorithm->least_first;
    page->value_name = algorithm ? algorithm->value_name : "value";
    page->pending_result =
        job && job->pending_result ? pending_result_retain(job->pending_result) : NULL;
    page->job = record->number;
    page->deletions = api_server(call)->jobs.retention.deletions;
    page->graph = record->graph_number;
    page_limiter_run(&page->ticket, call, write_page, finish_page);
    return true;
}

bool job_result_read(struct call *call, const cJSON *params, struct error *error)
{
    const cJSON *vertices = field_get(params, "vertices");
    const cJSON *top = field_get(params, "top");
    if (vertices && top) {
        return error_set(error, ERROR_INVALID, "give either 'top' or 'vertices', not both");
    }
    struct text ids = {0};
    uint64_t count = vertices ? field_read_vertices(vertices, &ids)
                              : (uint64_t)json_get_number(params, "top", JSON_MAX_INTEGER);
    struct result_page *page =
        ids.failed ? NULL : call_make_state(call, sizeof *page + ids.length, error);
    if (page && ids.data) {
        memcpy(page->ids, ids.data, ids.length);
    }
    text_free(&ids);
    if (!page) {
        return error_memory(error);
    }
    page->request = (struct rows_request){
        .choice = vertices ? ROWS_VERTICES
                  : top    ? ROWS_TOP
                           : ROWS_ALL,
        .count = count,
        .ids = page->ids,
        .offset = (uint64_t)json_get_number(params, "offset", 0),
        .limit = (uint64_t)json_get_number(params, "limit", DEFAULT_LIMIT),
    };
    reserve_room(call, &page->request);
    return job_lookup(&api_server(call)->jobs, call, json_get_string(params, "job", ""), start_page,
                      error);
}
