#include "server/api/orphan_methods.h"

#include "base/file.h"
#include "base/log.h"
#include "server/api/api.h"
#include "server/api/tenant_methods.h"
#include "server/recovery/adoption.h"

struct deletion {
    struct pool_work work;
    struct call *call;
    struct list orphans; /* results first, then the graph that they need */
    struct error error;
};

bool orphan_methods_list(struct call *call, const cJSON *params, struct error *error)
{
    (void)params;
    (void)error;
    const struct orphans *orphans = &api_server(call)->model.orphans;
    size_t shown = 0;
    json_open_object(&call->reply, "result");
    json_open_array(&call->reply, "orphans");
    LIST_EACH (link, &orphans->all) {
        if (shown++ < ORPHANS_SHOWN) {
            orphan_put(&call->reply, orphan_at(link));
        }
    }
    json_close_array(&call->reply);
    json_put_count(&call->reply, "total", orphans->count);
    json_close_object(&call->reply);
    call_finish(call, NULL);
    return true;
}

static void delete_files(struct pool_work *work)
{
    struct deletion *deletion = CONTAINER_OF(work, struct deletion, work);
    struct server *server = api_server(deletion->call);
    struct error *error = &deletion->error;
    LIST_EACH (link, &deletion->orphans) {
        const struct orphan *orphan = orphan_at(link);
        LIST_EACH (member, &orphan->versions) {
            struct path folder = folder_path(&server->datastore.folder, FOLDER_GRAPHS,
                                             orphan_version_at(member)->label.version.number);
            partition_sender_drop(&server->sender, folder.text);
            disks_remove_graph(&server->datastore.disks, folder.text);
            file_remove(folder.text, error); /* repeated only to learn whether the removal failed */
        }
        file_remove(folder_path(&server->datastore.folder, orphan->area, orphan->number).text,
                    error);
    }
    file_sync_folder(folder_area_path(&server->datastore.folder, FOLDER_GRAPHS).text, error);
    file_sync_folder(folder_area_path(&server->datastore.folder, FOLDER_RESULTS).text, error);
}

static void finish_deleting(struct pool_work *work)
{
    struct deletion *deletion = CONTAINER_OF(work, struct deletion, work);
    struct orphans *orphans = &api_server(deletion->call)->model.orphans;
    bool ok = deletion->error.kind == ERROR_NONE;
    LIST_EACH (link, &deletion->orphans) {
        if (ok) {
            orphans_remove(orphans, orphan_at(link));
        } else {
            list_remove(link);
            list_insert(orphan_at(link)->area == FOLDER_GRAPHS ? orphans->all.next : &orphans->all,
                        link);
        }
    }
    orphans->busy = false;
    orphans_update_needed(orphans);
    call_finish(deletion->call, ok ? NULL : &deletion->error);
}

static bool check_unneeded(const struct orphans *orphans, const struct orphan *orphan,
                           struct error *error)
{
    LIST_EACH (link, &orphans->all) {
        if (orphan_depends_on(orphan_at(link), orphan)) {
            return error_set(error, ERROR_CONFLICT,
                             "the orphan %s needs its files; delete that first, or adopt both and "
                             "drop this one",
                             orphan_id(orphan_at(link)).text);
        }
    }
    return true;
}

bool orphan_methods_delete(struct call *call, const cJSON *params, struct error *error)
{
    struct orphans *orphans = &api_server(call)->model.orphans;
    struct orphan *orphan =
        orphans_check_idle(orphans, error)
            ? orphans_find(orphans, json_get_string(params, "orphan", ""), error)
            : NULL;
    struct deletion *deletion = orphan && check_unneeded(orphans, orphan, error)
                                    ? call_make_state(call, sizeof *deletion, error)
                                    : NULL;
    if (!deletion) {
        return false;
    }
    log_info("deleting the orphan %s", orphan_id(orphan).text);
    deletion->call = call;
    list_init(&deletion->orphans);
    LIST_EACH (link, &orphans->all) {
        if (orphan_find_version(orphan, orphan_at(link)->folder)) {
            list_remove(link);
            list_insert(&deletion->orphans, link);
        }
    }
    list_remove(&orphan->link);
    list_insert(&deletion->orphans, &orphan->link);
    json_open_object(&call->reply, "result");
    json_put_string(&call->reply, "orphan", orphan_id(orphan).text);
    json_close_object(&call->reply);
    orphans->busy = true;
    pool_run(&api_server(call)->runtime.pools[POOL_FILES], &deletion->work, delete_files,
             finish_deleting);
    return true;
}

bool orphan_methods_adopt(struct call *call, const cJSON *params, struct error *error)
{
    return adoption_start(&api_server(call)->model, call, params, tenant_methods_restore, error);
}
