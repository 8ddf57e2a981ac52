#include "server/api/graph_export.h"

#include <math.h>
#include <string.h>

#include "server/api/api.h"
#include "server/net/page_limiter.h"
#include "storage/graph/lists.h"

#define DEFAULT_LIMIT 10000
#define ROW_BYTES 64 /* what a row is allowed on average; longer ones shorten the page */
#define EDGE_BYTES (3 * JSON_NUMBER_SIZE + 8) /* the most bytes that put_edge touches */
#define BLOCK 1024                            /* ids read at once */
#define BLOCK_BYTES (128 * KIB)
#define MAX_PASSED_OVER (1 << 20)
#define KEEP_SECONDS 60.0 /* seconds for which a retired version waits for the next page */

const char *const graph_export_part_names[] = {"edges", "vertices", NULL};

struct export_page {
    struct page_ticket ticket;
    struct version *version;
    struct graph *graph;
    bool opened; /* this page opened `graph` */
    bool vertices;
    uint64_t limit;
    uint64_t max_bytes;

    struct text *out;
    size_t start;      /* of the rows in `out` */
    uint64_t position; /* an id index, or an index into the adjacency lists' entries */
    uint64_t written;
    uint64_t passed_over;
};

static bool has_room(const struct export_page *page)
{
    return page->written < page->limit && page->out->length - page->start < page->max_bytes &&
           page->passed_over < MAX_PASSED_OVER;
}

/* Refuses an id that is not UTF-8. The JSON writer would replace its invalid bytes, which could
 * give two vertices the same id. */
static bool check_id(const char *id, size_t size, struct error *error)
{
    for (size_t at = 0, length; at < size; at += length) {
        length = (unsigned char)id[at] < 0x80 ? 1 : json_utf8_length(id + at, size - at);
        if (length == 0) {
            return error_set(error, ERROR_INVALID,
                             "the id '%.*s' is not UTF-8; import the graph with its --encoding",
                             (int)MIN(size, 200), id);
        }
    }
    return true;
}

static bool put_vertices(struct export_page *page, struct error *error)
{
    const struct ids *ids = graph_ids(page->graph);
    struct text names = {0};
    bool ok = true;
    while (ok && page->position < ids_count(ids) && has_room(page)) {
        vertex_t numbers[BLOCK];
        size_t ends[BLOCK + 1] = {0};
        id_index_t first = (id_index_t)page->position;
        size_t count = MIN(BLOCK, ids_count(ids) - first);
        text_clear(&names);
        ok = ids_fit_names(ids, first, &count, BLOCK_BYTES, error) &&
             ids_read_vertices(ids, first, count, numbers, error) &&
             ids_read_names(ids, first, count, &names, ends + 1, error);
        for (size_t i = 0; ok && i < count && has_room(page); i++) {
            ok = check_id(names.data + ends[i], ends[i + 1] - ends[i], error);
            json_open_array(page->out, NULL);
            json_put_bytes(page->out, NULL, names.data + ends[i], ends[i + 1] - ends[i]);
            json_put_number(page->out, NULL, numbers[i]);
            json_close_array(page->out);
            page->position++;
            page->written++;
        }
        ok = ok && (!page->out->failed || error_memory(error));
    }
    text_free(&names);
    return ok;
}

/* `opening` is ",[SOURCE,". */
static bool put_edge(struct export_page *page, const char opening[JSON_NUMBER_SIZE], size_t length,
                     vertex_t target, const double *weight)
{
    char *start = text_reserve(page->out, EDGE_BYTES);
    if (!start) {
        return false;
    }
    size_t skipped = page->written++ == 0;
    memcpy(start, opening + skipped, JSON_NUMBER_SIZE - 1);
    char *at = start + length - skipped;
    at += json_format_count(at, target);
    if (weight) {
        *at++ = ',';
        at += json_format_number(at, *weight);
    }
    *at++ = ']';
    text_commit(page->out, (size_t)(at - start));
    return true;
}

/* An undirected edge is stored from both ends, and written from the one with the lesser number. */
static bool put_lists(struct export_page *page, const struct edges *edges, uint64_t first_entry)
{
    const struct graph_facts *facts = graph_facts(page->graph);
    uint32_t entry = (uint32_t)(page->position - first_entry);
    for (uint32_t list = 0; list < edges->lists; list++) {
        vertex_t source = edges->owner[list];
        char opening[2 * JSON_NUMBER_SIZE] = ",[";
        size_t length = 2 + json_format_count(opening + 2, source);
        opening[length++] = ',';
        for (; entry < edges->start[list + 1] && has_room(page); entry++, page->position++) {
            vertex_t target = edges->neighbor[entry];
            if (!facts->directed && !facts->compact && target < source) {
                page->passed_over++;
            } else if (!put_edge(page, opening, length, target,
                                 facts->weight_type ? &edges->weight.real[entry] : NULL)) {
                return false;
            }
        }
    }
    return true;
}

static bool put_edges(struct export_page *page, struct error *error)
{
    struct lists *lists = lists_open(page->graph, SIDE_OUT, cpu_simd_level(), error);
    bool ok = lists != NULL;
    while (ok && page->position < graph_facts(page->graph)->stored_entries && has_room(page)) {
        uint64_t first_entry;
        const struct edges *edges = lists_read(lists, page->position, &first_entry, error);
        ok = edges && (put_lists(page, edges, first_entry) || error_memory(error));
    }
    lists_close(lists);
    return ok;
}

static bool write_page(struct page_ticket *ticket, struct error *error)
{
    struct export_page *page = CONTAINER_OF(ticket, struct export_page, ticket);
    const struct version_record *record = &page->version->record;
    if (!page->graph) {
        if (!(page->graph = version_open(page->version, &(bool){false}, error))) {
            return false;
        }
        page->opened = true;
    }
    const struct graph_facts *facts = graph_facts(page->graph);
    if (!partition_sender_check_whole(facts, "exported", error) ||
        !disks_check(&page->version->model->datastore->disks, facts->disks, error)) {
        return false;
    }
    struct text *out = page->out;
    json_open_object(out, "result");
    json_open_array(out, "rows");
    page->start = out->length;
    bool ok = page->vertices ? put_vertices(page, error) : put_edges(page, error);
    json_close_array(out);
    bool more = page->position < (page->vertices ? facts->vertices : facts->stored_entries);
    json_put_number(out, "next", more ? (double)page->position : NAN);
    json_put_count(out, "total", page->vertices ? facts->vertices : facts->edges);
    json_put_count(out, "version", record->version);
    record_put_handle(out, "stamp", record->number);
    json_put_flag(out, "directed", facts->directed);
    json_put_string(out, "weights",
                    facts->weight_type == WEIGHT_NONE  ? NULL
                    : facts->weight_type <= WEIGHT_U32 ? "integer"
                                                       : "real");
    json_close_object(out);
    return ok;
}

static void close_graph(struct pool_work *work)
{
    struct export_page *page = CONTAINER_OF(work, struct export_page, ticket.work);
    versions_close_graph(page->version->model, page->graph);
}

static void reply(struct pool_work *work)
{
    struct export_page *page = CONTAINER_OF(work, struct export_page, ticket.work);
    version_release(page->version);
    call_finish(page->ticket.call, page->ticket.ok ? NULL : &page->ticket.error);
}

/* A graph that this page opened stays open for the next page, unless another call has opened the
 * version meanwhile, or its planner is at work. */
static void finish_page(struct page_ticket *ticket, struct error *error)
{
    struct export_page *page = CONTAINER_OF(ticket, struct export_page, ticket);
    struct version *version = page->version;
    if (error && error->kind == ERROR_BUSY && !page->graph) {
        versions_close_idle(version->model);
    }
    if (page->opened && (version->graph || version->planner.busy)) {
        pool_run(&version->model->runtime->pools[POOL_LOOKUP], &ticket->work, close_graph, reply);
        return;
    }
    if (page->opened) {
        version->graph = page->graph;
        versions_trim_idle(version->model);
    }
    reply(&ticket->work);
}

/* Offsets and vertex numbers are valid only within one version's folder. The stamp names that
 * folder. */
static struct version *choose_version(const struct graph_entry *entry, const cJSON *params,
                                      struct error *error)
{
    const char *stamp = json_get_string(params, "stamp", NULL);
    if (!stamp) {
        return graphs_choose_version(entry, params, error);
    }
    struct version *version = versions_find(entry->model, record_parse_handle(stamp));
    if (!version || version->record.graph != entry->record.number || version->deleting ||
        version->record.emptied) {
        error_set(error, ERROR_CONFLICT, "the graph was replaced meanwhile; start again");
        return NULL;
    }
    double number = json_get_number(params, "version", (double)version->record.version);
    if (number != (double)version->record.version) {
        error_set(error, ERROR_INVALID, "that 'stamp' is of another 'version'; give only one");
        return NULL;
    }
    return version;
}

bool graph_export_read(struct call *call, const cJSON *params, struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    struct graph_entry *entry = graphs_find(tenant, json_get_string(params, "graph", ""), error);
    if (!entry) {
        return false;
    }
    if (entry->record.tenant != tenant->record.number) {
        return error_set(error, ERROR_DENIED,
                         "%s is shared with you for jobs only; ask %s to export it",
                         graphs_title(entry, tenant).text, entry->record.owner);
    }
    struct version *version = choose_version(entry, params, error);
    struct export_page *page = version ? call_make_state(call, sizeof *page, error) : NULL;
    if (!page) {
        return false;
    }
    *page = (struct export_page){
        .version = version,
        .graph = version->graph,
        .vertices = strcmp(json_get_string(params, "part", ""), "vertices") == 0,
        .limit = (uint64_t)json_get_number(params, "limit", DEFAULT_LIMIT),
        .out = &call->reply,
        .position = (uint64_t)json_get_number(params, "offset", 0),
    };
    page->max_bytes = CLAMP(page->limit * ROW_BYTES, IO_BUDGET_MIN_PAGE,
                            io_budget_page_bytes(&api_server(call)->runtime.io_budget));
    call_charge(call, page->max_bytes);
    version_retain(version);
    version_keep_for(version, KEEP_SECONDS);
    page_limiter_run(&page->ticket, call, write_page, finish_page);
    return true;
}
