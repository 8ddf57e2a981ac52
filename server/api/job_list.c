#include "server/api/job_list.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "server/api/api.h"

#define DEFAULT_LIMIT 1000

struct item {
    uint64_t number;
    size_t start; /* the offset of its NUL-terminated JSON in `records` */
};

struct listing {
    struct query query;
    struct call *call;
    struct job_filter filter;
    char graph[TITLE_SIZE + 1]; /* so that a name that is too long matches none */
    uint64_t limit;
    uint64_t room; /* bytes */

    struct text records;
    struct text items;
    uint64_t taken;  /* jobs taken by this search: of the catalogue first, then of memory */
    size_t mark;     /* the length of `records` when this search began */
    uint64_t oldest; /* jobs with lower numbers are left out, since some of them did not fit */
};

static void begin_item(struct listing *listing, uint64_t number)
{
    text_append(&listing->records, "\n", 1);
    struct item item = {number, listing->records.length};
    text_append(&listing->items, &item, sizeof item);
}

/* Returns whether the search should go on. */
static bool end_item(struct listing *listing, uint64_t number)
{
    text_append(&listing->records, "", 1);
    if (++listing->taken >= listing->limit) {
        return false;
    }
    if (listing->records.length - listing->mark < listing->room) {
        return true;
    }
    listing->oldest = MAX(listing->oldest, number);
    return false;
}

static bool take_stored(void *row, void *context)
{
    struct job_record *record = row;
    /* A job that has not ended is in memory, where its record is up to date. */
    struct listing *listing = context;
    bool more = true;
    if (record_ended(record)) {
        begin_item(listing, record->number);
        record_put(&listing->records, NULL, record, NULL);
        more = end_item(listing, record->number);
    }
    record_free(record);
    return more;
}

static bool search(struct query *query, struct database *database, struct error *error)
{
    struct listing *listing = CONTAINER_OF(query, struct listing, query);
    bool unended = listing->filter.state && record_parse_state(listing->filter.state) < JOB_DONE;
    bool ok = unended || database_each_job(database, &listing->filter, take_stored, listing, error);
    query->loaded = listing->records.length;
    return ok;
}

static bool matches(const struct job_filter *filter, struct job *job)
{
    const struct job_record *record = &job->record;
    if (record->number == 0 || record->tenant != filter->tenant ||
        (filter->graph && strcmp(record->graph, filter->graph) != 0)) {
        return false;
    }
    if (filter->state && job->driver) {
        job->driver->refresh(job, &(struct job_activity){0});
    }
    return !filter->state || strcmp(record_state_names[job_shown_state(job)], filter->state) == 0;
}

static void take_from_memory(struct listing *listing)
{
    const struct list *all = &api_server(listing->call)->jobs.all;
    listing->taken = 0;
    listing->mark = listing->records.length;
    bool more = true;
    for (struct list *link = all->previous; more && link != all; link = link->previous) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        if (matches(&listing->filter, job)) {
            begin_item(listing, job->record.number);
            job_put(&listing->records, NULL, job);
            more = end_item(listing, job->record.number);
        }
    }
}

static int compare_items(const void *a, const void *b)
{
    const struct item *left = a;
    const struct item *right = b;
    return (left->number > right->number) - (left->number < right->number);
}

/* Drops the jobs before `oldest`, and the catalogue's copy of each job that is also in memory. */
static size_t drop_stale(const struct listing *listing, struct item *items, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        bool stale =
            items[i].start < listing->mark &&
            jobs_find(&api_server(listing->call)->jobs, listing->filter.tenant, items[i].number);
        if (!stale && items[i].number >= listing->oldest) {
            items[kept++] = items[i];
        }
    }
    return kept;
}

static void put_jobs(struct text *out, struct listing *listing)
{
    struct item *items = (struct item *)listing->items.data;
    size_t count = drop_stale(listing, items, listing->items.length / sizeof *items);
    if (count) {
        qsort(items, count, sizeof *items, compare_items);
    }
    json_open_object(out, "result");
    json_open_array(out, "jobs");
    for (size_t i = count - MIN(count, listing->limit); i < count; i++) {
        json_put_raw(out, NULL, listing->records.data + items[i].start);
    }
    json_close_array(out);
    if (listing->oldest && count < listing->limit) {
        json_put_flag(out, "truncated", true);
    }
    json_close_object(out);
}

static void finish_search(struct query *query, const struct error *error)
{
    struct listing *listing = CONTAINER_OF(query, struct listing, query);
    struct call *call = listing->call;
    take_from_memory(listing);
    call->reply.failed |= listing->records.failed || listing->items.failed;
    struct error shortage;
    if (!error && listing->records.length > call->charge &&
        !call_check_room(call, listing->records.length, &shortage)) {
        error = &shortage;
    }
    if (!error && !call->reply.failed) {
        put_jobs(&call->reply, listing);
    }
    text_free(&listing->records);
    text_free(&listing->items);
    call_finish(call, error);
}

bool job_list(struct call *call, const cJSON *params, struct error *error)
{
    struct listing *listing = call_make_state(call, sizeof *listing, error);
    if (!listing) {
        return false;
    }
    const char *graph = json_get_string(params, "graph", NULL);
    snprintf(listing->graph, sizeof listing->graph, "%s",
             graph ? graphs_shorten(call->caller.tenant, graph) : "");
    listing->call = call;
    listing->filter = (struct job_filter){
        .tenant = call->caller.tenant->record.number,
        .graph = graph ? listing->graph : NULL,
        .state = record_state_names[record_parse_state(json_get_string(params, "state", ""))],
    };
    listing->limit = (uint64_t)json_get_number(params, "limit", DEFAULT_LIMIT);
    /* Each record is held twice, and the searches run on threads that others wait for. */
    listing->room = MIN(io_budget_page_bytes(&api_server(call)->runtime.io_budget) / 2, 8 * MIB);
    call_charge(call, MIN(listing->room, listing->limit * KIB));
    catalogue_read(&api_server(call)->datastore.catalogue, &call->caller.tenant->reader,
                   &listing->query, search, finish_search);
    return true;
}
