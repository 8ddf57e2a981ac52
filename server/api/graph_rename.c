#include "server/api/graph_rename.h"

#include <string.h>

#include "base/log.h"
#include "server/api/api.h"
#include "server/api/graph_methods.h"
#include "server/model/graph_names.h"

struct renaming {
    struct query query;
    struct pool_work work;
    struct call *call;
    struct graph_entry *entry;
    struct graph_record record; /* with the new name */
    struct version *latest;     /* retained while its label is written */
    struct version_label label;
};

static bool store_name(struct query *query, struct database *database, struct error *error)
{
    const struct renaming *renaming = CONTAINER_OF(query, struct renaming, query);
    return database_put_graph(database, &renaming->record, error);
}

static void end_renaming(struct renaming *renaming, const struct error *error)
{
    struct graph_entry *entry = renaming->entry;
    call_finish(renaming->call, error);
    graphs_release(entry);
}

static void store_label(struct pool_work *work)
{
    const struct renaming *renaming = CONTAINER_OF(work, struct renaming, work);
    const struct folder *folder = &api_server(renaming->call)->datastore.folder;
    label_store(folder_path(folder, FOLDER_GRAPHS, renaming->label.version.number).text,
                &renaming->label);
}

static void finish_label(struct pool_work *work)
{
    struct renaming *renaming = CONTAINER_OF(work, struct renaming, work);
    version_release(renaming->latest);
    end_renaming(renaming, NULL);
}

static void finish_name(struct query *query, const struct error *error)
{
    struct renaming *renaming = CONTAINER_OF(query, struct renaming, query);
    struct graph_entry *entry = renaming->entry;
    struct call *call = renaming->call;
    *entry->next_name = '\0';
    if (error) {
        end_renaming(renaming, error);
        return;
    }
    log_info("renamed the graph %s of %s to %s", entry->record.name, entry->record.owner,
             renaming->record.name);
    entry->record = renaming->record;
    graph_methods_put_info(&call->reply, "result", entry, graphs_latest(entry),
                           call->caller.tenant);
    renaming->latest = graphs_latest(entry);
    renaming->label = label_of_version(&entry->record, &renaming->latest->record);
    version_retain(renaming->latest);
    pool_run(&api_server(call)->runtime.pools[POOL_SYNC], &renaming->work, store_label,
             finish_label);
}

bool graph_rename(struct call *call, const cJSON *params, struct error *error)
{
    struct tenant *tenant = call->caller.tenant;
    const char *name = json_get_string(params, "name", "");
    struct graph_entry *entry =
        graphs_find_own(tenant, json_get_string(params, "graph", ""), error);
    if (!entry || !graph_names_check_stable(entry, error)) {
        return false;
    }
    if (*entry->next_name) {
        return error_set(error, ERROR_BUSY, "the graph '%s' is being renamed just now; try again",
                         entry->record.name);
    }
    if (strcmp(name, entry->record.name) != 0 && !graphs_check_name(tenant, name, false, error)) {
        return false;
    }
    struct renaming *renaming = call_make_state(call, sizeof *renaming, error);
    if (!renaming) {
        return false;
    }
    *renaming = (struct renaming){.call = call, .entry = entry, .record = entry->record};
    snprintf(renaming->record.name, NAME_SIZE, "%s", name);
    memcpy(entry->next_name, renaming->record.name, NAME_SIZE);
    graphs_retain(entry);
    catalogue_write(&api_server(call)->datastore.catalogue, &renaming->query, store_name,
                    finish_name);
    return true;
}
