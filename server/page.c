#include "server/page.h"

#include <inttypes.h>
#include <string.h>

#include "protocol/field.h"
#include "server/arguments.h"
#include "server/job_lookup.h"
#include "server/output.h"
#include "server/rows.h"
#include "server/server.h"
#include "server/summary.h"

#define DEFAULT_LIMIT 10000
#define ROW_BYTES 256  /* what a row is allowed on average; longer ids shorten the page */
#define TENANT_PAGES 2 /* with the pool at once, which is all that another's page waits for */

struct page {
    struct task task;
    struct list link; /* while it waits for its turn */
    struct call *call;
    struct rows_request request;
    const char *value_name;
    struct output *output; /* or else, the numbers that name its files: */
    uint64_t job;
    uint64_t graph;
    uint64_t erasures; /* until the job was found */
    bool retried;
    bool ok;
    struct error error;
    char ids[];
};

static bool put_page(struct page *page, const struct result *result, const struct ids *ids)
{
    struct text *out = &page->call->reply;
    json_open_object(out, "result");
    bool ok = rows_put(out, &page->request, result, ids, &page->error);
    json_open_array(out, "columns");
    json_put_string(out, NULL, "vertex");
    json_put_string(out, NULL, page->value_name);
    json_close_array(out);
    json_put_string(out, "ids", summary_id_type(ids_type(ids)));
    json_close_object(out);
    return ok;
}

static void write_page(struct task *task)
{
    struct page *page = CONTAINER_OF(task, struct page, task);
    if (page->output) {
        page->ok = put_page(page, output_result(page->output), output_ids(page->output));
        return;
    }
    const struct folder *folder = &page->call->server->folder;
    struct ids *ids = ids_open(folder_path(folder, FOLDER_GRAPHS, page->graph).text, &page->error);
    struct result *result =
        ids ? result_open(folder_path(folder, FOLDER_RESULTS, page->job).text, &page->error) : NULL;
    page->ok = result && put_page(page, result, ids);
    result_close(result);
    ids_release(ids);
}

static job_found_fn start_page;
static task_fn finish_page;

static void skip_page(struct task *task)
{
    struct page *page = CONTAINER_OF(task, struct page, task);
    page->ok = error_set(&page->error, ERROR_BUSY, "the connection was lost; ask again");
}

static void take_turns(struct tenant *tenant)
{
    while (tenant->pages < TENANT_PAGES && !list_empty(&tenant->waiting_pages)) {
        struct page *page = CONTAINER_OF(tenant->waiting_pages.next, struct page, link);
        list_remove(&page->link);
        tenant->pages++;
        pool_run(&tenant->server->pools[POOL_ROWS], &page->task,
                 page->call->connection->peer_gone ? skip_page : write_page, finish_page);
    }
}

static void finish_page(struct task *task)
{
    struct page *page = CONTAINER_OF(task, struct page, task);
    struct call *call = page->call;
    call->caller.tenant->pages--;
    take_turns(call->caller.tenant);
    if (page->output) {
        output_release(page->output);
    }
    /* Files that are missing because the job was just deleted are no damage. */
    if (!page->ok && page->error.kind == ERROR_CORRUPT && !page->retried &&
        page->erasures != call->server->retention.erasures) {
        char handle[24];
        snprintf(handle, sizeof handle, "%" PRIu64, page->job);
        call->reply.length = call->head;
        page->retried = true;
        if (job_lookup(call, handle, start_page, &page->error)) {
            return;
        }
    }
    call_finish(call, page->ok ? NULL : &page->error);
}

static bool check_readable(const struct job *job, const struct job_record *record,
                           struct error *error)
{
    if (record_is_import(record) || record_is_verification(record)) {
        return error_set(error, ERROR_INVALID,
                         "job %" PRIu64 " is %s, which has a summary but no rows", record->number,
                         record_is_import(record) ? "an import" : "a verification");
    }
    if ((job ? job_shown_state(job) : record->state) < JOB_DONE) {
        return error_set(error, ERROR_CONFLICT,
                         "job %" PRIu64 " has not finished; wait for it with job.wait",
                         record->number);
    }
    return record->state == JOB_DONE ||
           error_set(error, ERROR_CONFLICT, "job %" PRIu64 " has no result, because it %s",
                     record->number, record->state == JOB_FAILED ? "failed" : "was cancelled");
}

static void reserve_room(struct page *page)
{
    struct rows_request *request = &page->request;
    uint64_t room = traffic_page(&page->call->server->traffic);
    uint64_t rows = MIN(request->limit, request->count);
    request->max_bytes = CLAMP(rows * ROW_BYTES, TRAFFIC_MIN_PAGE, room);
    uint64_t held = request->choice == ROWS_VERTICES ? request->count : 0;
    if (request->choice == ROWS_TOP) {
        uint64_t depth = MIN(request->count, request->offset + request->limit);
        held = request->max_heap = CLAMP(depth, 1, room / ROWS_HEAP_ITEM);
    }
    call_charge(page->call, request->max_bytes + held * ROWS_HEAP_ITEM);
}

static bool start_page(struct call *call, struct job *job, const struct job_record *record,
                       struct error *error)
{
    const struct algorithm *algorithm = check_readable(job, record, error)
                                            ? arguments_find_algorithm(record->algorithm, error)
                                            : NULL;
    if (!algorithm) {
        return false;
    }
    struct page *page = call->state;
    page->request.least_first = algorithm->least_first;
    page->value_name = algorithm->value_name;
    page->output = job && job->output ? output_retain(job->output) : NULL;
    page->job = record->number;
    page->erasures = call->server->retention.erasures;
    page->graph = record->graph_number;
    list_insert(&call->caller.tenant->waiting_pages, &page->link);
    take_turns(call->caller.tenant);
    return true;
}

bool page_read(struct call *call, const cJSON *params, struct error *error)
{
    const cJSON *vertices = field_get(params, "vertices");
    const cJSON *top = field_get(params, "top");
    if (vertices && top) {
        return error_set(error, ERROR_INVALID, "give either 'top' or 'vertices', not both");
    }
    struct text ids = {0};
    uint64_t count = vertices ? field_read_vertices(vertices, &ids)
                              : (uint64_t)json_get_number(params, "top", JSON_MAX_INTEGER);
    struct page *page = ids.failed ? NULL : call_make_state(call, sizeof *page + ids.length, error);
    if (page && ids.data) {
        memcpy(page->ids, ids.data, ids.length);
    }
    text_free(&ids);
    if (!page) {
        return error_memory(error);
    }
    page->call = call;
    page->request = (struct rows_request){
        .choice = vertices ? ROWS_VERTICES
                  : top    ? ROWS_TOP
                           : ROWS_ALL,
        .count = count,
        .ids = page->ids,
        .offset = (uint64_t)json_get_number(params, "offset", 0),
        .limit = (uint64_t)json_get_number(params, "limit", DEFAULT_LIMIT),
    };
    reserve_room(page);
    return job_lookup(call, json_get_string(params, "job", ""), start_page, error);
}
