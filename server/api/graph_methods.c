#include "server/api/graph_methods.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/api/api.h"
#include "server/compute/summary.h"
#include "server/ingest/ingest.h"
#include "server/jobs/job_wait.h"
#include "server/model/graph_names.h"

struct sharing {
    struct query query;
    struct call *call;
    struct graph_entry *entry;
    struct share_record record;
    /* Allocated before the commit, to be linked into the entry after it; NULL to unshare. */
    struct graph_share *share;
};

/* The stored info is an object whose first member is the name. */
void graph_methods_put_info(struct text *out, const char *key, const struct graph_entry *entry,
                            const struct version *version, const struct tenant *viewer)
{
    const char *members = strchr(version->record.info, ',');
    json_open_object(out, key);
    json_put_string(out, "name", graphs_title(entry, viewer).text);
    text_append(out, members, strlen(members) - 1);
    json_put_count(out, "total_bytes", graphs_bytes(entry));
    disks_watch_put_unavailable(out, version->record.info, viewer);
    if (entry->record.tenant == viewer->record.number) {
        json_open_array(out, "shared_with");
        LIST_EACH (link, &entry->shares) {
            const struct tenant *other = tenants_find_number(
                entry->model, CONTAINER_OF(link, struct graph_share, link)->tenant);
            if (other && !other->record.removed) {
                json_put_string(out, NULL, other->record.name);
            }
        }
        json_close_array(out);
    }
    json_close_object(out);
}

bool graph_methods_list(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    json_open_object(&call->reply, "result");
    json_open_array(&call->reply, "graphs");
    LIST_EACH (link, &api_server(call)->model.graphs.all) {
        const struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        if (graphs_is_visible(entry, call->caller.tenant)) {
            graph_methods_put_info(&call->reply, NULL, entry, graphs_latest(entry),
                                   call->caller.tenant);
        }
    }
    json_close_array(&call->reply);
    json_close_object(&call->reply);
    call_finish(call, NULL);
    return true;
}

bool graph_methods_info(struct call *call, const cJSON *params, struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    const struct graph_entry *entry =
        graphs_find(tenant, json_get_string(params, "graph", ""), error);
    const struct version *version = entry ? graphs_choose_version(entry, params, error) : NULL;
    if (version) {
        graph_methods_put_info(&call->reply, "result", entry, version, tenant);
        call_finish(call, NULL);
    }
    return version != NULL;
}

static void put_version(struct text *out, const struct version *version)
{
    const struct version_record *record = &version->record;
    json_open_object(out, NULL);
    json_put_count(out, "version", record->version);
    json_put_number(out, "created", record->created);
    json_put_count(out, "vertices", record->vertices);
    json_put_count(out, "edges", record->edges);
    summary_put_changes(out, record);
    json_put_count(out, "own_bytes", record->bytes);
    json_put_number(out, "base", version->base ? (double)version->base->record.version : NAN);
    json_close_object(out);
}

bool graph_methods_versions(struct call *call, const cJSON *params, struct error *error)
{
    const struct tenant *tenant = call->caller.tenant;
    const struct graph_entry *entry =
        graphs_find(tenant, json_get_string(params, "graph", ""), error);
    if (!entry) {
        return false;
    }
    struct text *out = &call->reply;
    json_open_object(out, "result");
    json_put_string(out, "name", graphs_title(entry, tenant).text);
    json_put_count(out, "keep", api_server(call)->runtime.settings->keep_versions);
    json_put_count(out, "total_bytes", graphs_bytes(entry));
    json_open_array(out, "versions");
    LIST_EACH (link, &entry->versions) {
        put_version(out, CONTAINER_OF(link, struct version, kept));
    }
    json_close_array(out);
    json_close_object(out);
    call_finish(call, NULL);
    return true;
}

static struct graph_entry *find_own(const struct call *call, const cJSON *params,
                                    struct error *error)
{
    struct graph_entry *entry =
        graphs_find_own(call->caller.tenant, json_get_string(params, "graph", ""), error);
    return entry && graph_names_check_stable(entry, error) ? entry : NULL;
}

static void reply_dropped(const struct graph_entry *entry, void *context, const struct error *error)
{
    struct call *call = context;
    json_open_object(&call->reply, "result");
    json_put_string(&call->reply, "name", entry->record.name);
    json_close_object(&call->reply);
    call_finish(call, error);
}

bool graph_methods_drop(struct call *call, const cJSON *params, struct error *error)
{
    struct graph_entry *entry = find_own(call, params, error);
    if (entry) {
        graphs_drop(entry, reply_dropped, call);
    }
    return entry != NULL;
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    const struct sharing *sharing = CONTAINER_OF(query, struct sharing, query);
    return (sharing->share ? database_put_share : database_delete_share)(database, &sharing->record,
                                                                         error);
}

static void finish_store(struct query *query, const struct error *error)
{
    struct sharing *sharing = CONTAINER_OF(query, struct sharing, query);
    struct graph_entry *entry = sharing->entry;
    struct call *call = sharing->call;
    if (error) {
        memory_free(sharing->share);
    } else {
        graphs_unshare(entry, sharing->record.tenant);
        if (sharing->share) {
            sharing->share->tenant = sharing->record.tenant;
            list_insert(&entry->shares, &sharing->share->link);
        }
        graph_methods_put_info(&call->reply, "result", entry, graphs_latest(entry),
                               call->caller.tenant);
    }
    call_finish(call, error);
    graphs_release(entry);
}

static bool change_share(struct call *call, const cJSON *params, bool shared, struct error *error)
{
    struct graph_entry *entry = find_own(call, params, error);
    const char *name = json_get_string(params, "tenant", "");
    const struct tenant *other = entry ? tenants_find(&api_server(call)->model, name, error) : NULL;
    if (other == call->caller.tenant) {
        return error_set(error, ERROR_INVALID, "the graph is your own; name another tenant");
    }
    struct sharing *sharing = other ? call_make_state(call, sizeof *sharing, error) : NULL;
    if (!sharing) {
        return false;
    }
    *sharing = (struct sharing){
        .call = call, .entry = entry, .record = {entry->record.number, other->record.number}};
    if (shared && !(sharing->share = memory_alloc(sizeof *sharing->share))) {
        return error_memory(error);
    }
    log_info("%s %s the graph %s with %s", entry->record.owner, shared ? "shares" : "stops sharing",
             entry->record.name, name);
    graphs_retain(entry);
    catalogue_write(&api_server(call)->datastore.catalogue, &sharing->query, store, finish_store);
    return true;
}

bool graph_methods_share(struct call *call, const cJSON *params, struct error *error)
{
    return change_share(call, params, true, error);
}

bool graph_methods_unshare(struct call *call, const cJSON *params, struct error *error)
{
    return change_share(call, params, false, error);
}

bool graph_methods_verify(struct call *call, const cJSON *params, struct error *error)
{
    struct tenant *tenant = call->caller.tenant;
    struct graph_entry *entry = graphs_find(tenant, json_get_string(params, "graph", ""), error);
    struct version *version = entry ? graphs_choose_version(entry, params, error) : NULL;
    if (!version || !jobs_check_room(&api_server(call)->jobs, tenant, error)) {
        return false;
    }
    struct job_record record = {
        .algorithm = VERIFY_ALGORITHM,
        .graph_number = version->record.number,
        .version = version->record.version,
        .params = memory_copy_string("{}"),
        .timeout = -1,
        .submitted = clock_wall(),
    };
    memcpy(record.graph, graphs_title(entry, tenant).text, TITLE_SIZE);
    struct job *job =
        record.params ? job_create(&api_server(call)->jobs, tenant, &record, version) : NULL;
    if (!job) {
        record_free(&record);
        return error_memory(error);
    }
    if (!verification_start(&api_server(call)->compute.verifications, job, error)) {
        job_refuse(job, error);
        return false;
    }
    job_await(job, call, JOB_ON_DISK, -1);
    job_admit(job);
    return true;
}

bool graph_methods_compact(struct call *call, const cJSON *params, struct error *error)
{
    struct ingest_request *request = call_make_state(call, sizeof *request, error);
    if (!request || !ingest_parse_request(&api_server(call)->ingests, call, params,
                                          INGEST_COMPACTION, false, &request->inputs, error)) {
        return false;
    }
    request->call = call;
    ingest_submit(request);
    return true;
}
