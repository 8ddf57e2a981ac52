#include "server/model/graphs.h"

#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/suggest.h"
#include "protocol/field.h"
#include "server/model/model.h"

static struct graph_entry *entry_at(const struct list *link)
{
    return CONTAINER_OF(link, struct graph_entry, link);
}

static struct version *kept_at(const struct list *link)
{
    return CONTAINER_OF(link, struct version, kept);
}

struct graph_entry *graphs_add(struct tenant *owner, const struct graph_record *record,
                               enum entry_state state)
{
    struct graph_entry *entry = memory_alloc(sizeof *entry);
    if (entry) {
        *entry = (struct graph_entry){.model = owner->model,
                                      .record = *record,
                                      .owner = tenant_retain(owner),
                                      .state = state,
                                      .users = 1};
        list_init(&entry->shares);
        list_init(&entry->versions);
        list_init(&entry->ingest_queue);
        list_insert(&owner->model->graphs.all, &entry->link);
    }
    return entry;
}

static void retire_before(struct graph_entry *entry, uint64_t oldest)
{
    while (!list_empty(&entry->versions) &&
           kept_at(entry->versions.next)->record.version < oldest) {
        version_retire(kept_at(entry->versions.next));
    }
}

static void trim(struct graph_entry *entry)
{
    uint64_t next = graphs_latest(entry)->record.version + 1;
    retire_before(entry, next - MIN(next, entry->model->runtime->settings->keep_versions));
}

void graphs_publish(struct graph_entry *entry, struct version *version)
{
    uint64_t number = version->record.version;
    uint64_t latest = list_empty(&entry->versions) ? 0 : graphs_latest(entry)->record.version;
    if (latest == number) {
        version_retire(graphs_latest(entry));
    } else if (latest + 1 < number) {
        /* Only at start-up: versions before a gap were kept only as the bases of later ones. */
        retire_before(entry, number);
    }
    list_insert(&entry->versions, &version->kept);
    trim(entry);
}

void graphs_restore(struct graph_entry *entry, struct version *version)
{
    const struct version_record *record = &version->record;
    /* Other tenants' results may keep a dropped graph's ids after its owner is gone. */
    version_bill(version, tenants_find_number(version->model, record->tenant),
                 record->emptied ? record->id_bytes : record->bytes);
    version->dropped = !entry;
    if (entry && !record->emptied) {
        graphs_publish(entry, version);
    } else {
        version_retire(version);
    }
}

void graphs_trim(struct model *model)
{
    LIST_EACH (link, &model->graphs.all) {
        if (entry_at(link)->state == ENTRY_READY) {
            trim(entry_at(link));
        }
    }
}

struct version *graphs_find_version(const struct graph_entry *entry, uint64_t number,
                                    struct error *error)
{
    LIST_EACH (link, &entry->versions) {
        if (kept_at(link)->record.version == number) {
            return kept_at(link);
        }
    }
    uint64_t oldest = kept_at(entry->versions.next)->record.version;
    uint64_t latest = graphs_latest(entry)->record.version;
    char kept[64];
    snprintf(kept, sizeof kept, "versions %" PRIu64 " to %" PRIu64, oldest, latest);
    if (oldest == latest) {
        snprintf(kept, sizeof kept, "only version %" PRIu64, latest);
    }
    error_set(error, ERROR_NOT_FOUND, "the graph '%s' %s version %" PRIu64 "; it keeps %s",
              entry->record.name, number && number < oldest ? "no longer has" : "has no", number,
              kept);
    return NULL;
}

struct version *graphs_choose_version(const struct graph_entry *entry, const cJSON *params,
                                      struct error *error)
{
    const cJSON *number = field_get(params, "version");
    return number ? graphs_find_version(entry, (uint64_t)number->valuedouble, error)
                  : graphs_latest(entry);
}

/* Versions with the same base follow one another. */
uint64_t graphs_bytes(const struct graph_entry *entry)
{
    uint64_t bytes = 0;
    const struct version *counted = NULL;
    LIST_EACH (link, &entry->versions) {
        const struct version *version = kept_at(link);
        const struct version *base = version->base;
        bytes += version->record.bytes + (base && base != counted ? base->record.bytes : 0);
        counted = base ? base : version;
    }
    return bytes;
}

static struct graph_share *find_share(const struct graph_entry *entry, uint64_t tenant)
{
    LIST_EACH (link, &entry->shares) {
        if (CONTAINER_OF(link, struct graph_share, link)->tenant == tenant) {
            return CONTAINER_OF(link, struct graph_share, link);
        }
    }
    return NULL;
}

void graphs_unshare(struct graph_entry *entry, uint64_t tenant)
{
    struct graph_share *share = find_share(entry, tenant);
    if (share) {
        list_remove(&share->link);
        memory_free(share);
    }
}

static void free_entry(struct graph_entry *entry)
{
    LIST_EACH (link, &entry->shares) {
        memory_free(CONTAINER_OF(link, struct graph_share, link));
    }
    tenant_release(entry->owner);
    list_remove(&entry->link);
    memory_free(entry);
}

void graphs_retain(struct graph_entry *entry)
{
    entry->users++;
}

void graphs_release(struct graph_entry *entry)
{
    if (--entry->users == 0 && (entry->state == ENTRY_IMPORTING || entry->state == ENTRY_DROPPED)) {
        free_entry(entry);
    }
}

static void end_drop(struct graph_entry *entry, const struct error *error)
{
    graph_dropped_fn *on_dropped = entry->on_dropped;
    entry->on_dropped = NULL;
    if (on_dropped) {
        on_dropped(entry, entry->drop_context, error);
    }
    graphs_release(entry);
}

static void finish_deleting(struct deletion_wait *deletion_wait)
{
    end_drop(CONTAINER_OF(deletion_wait, struct graph_entry, deletion_wait), NULL);
}

static bool store_drop(struct query *query, struct database *database, struct error *error)
{
    const struct graph_entry *entry = CONTAINER_OF(query, struct graph_entry, query);
    return database_delete_graph(database, entry->record.number, error);
}

void graphs_forget(struct graph_entry *entry)
{
    entry->state = ENTRY_DROPPED;
    entry->model->graphs.fail_ingests(entry);
    /* The reply to a drop waits until the graph's unused files have been deleted. */
    entry->deletion_wait.finish = finish_deleting;
    versions_drop(entry->model, entry->record.number, &entry->deletion_wait);
}

static void finish_drop(struct query *query, const struct error *error)
{
    struct graph_entry *entry = CONTAINER_OF(query, struct graph_entry, query);
    if (error) {
        entry->state = ENTRY_READY;
        end_drop(entry, error);
        return;
    }
    log_info("dropped the graph %s of %s", entry->record.name, entry->record.owner);
    graphs_forget(entry);
}

void graphs_drop(struct graph_entry *entry, graph_dropped_fn *on_dropped, void *context)
{
    entry->state = ENTRY_DROPPING;
    entry->on_dropped = on_dropped;
    entry->drop_context = context;
    graphs_retain(entry);
    catalogue_write(&entry->model->datastore->catalogue, &entry->query, store_drop, finish_drop);
}

struct graph_title graphs_title(const struct graph_entry *entry, const struct tenant *viewer)
{
    struct graph_title title = {""};
    bool own = entry->record.tenant == viewer->record.number;
    snprintf(title.text, sizeof title.text, "%s%s%s", own ? "" : entry->record.owner,
             own ? "" : "/", entry->record.name);
    return title;
}

const char *graphs_shorten(const struct tenant *viewer, const char *title)
{
    size_t length = strlen(viewer->record.name);
    bool own = strncmp(title, viewer->record.name, length) == 0 && title[length] == '/';
    return own && !strchr(title + length + 1, '/') ? title + length + 1 : title;
}

bool graphs_is_visible(const struct graph_entry *entry, const struct tenant *viewer)
{
    uint64_t number = viewer->record.number;
    return entry->state == ENTRY_READY &&
           (entry->record.tenant == number ||
            (find_share(entry, number) && !entry->owner->record.removed));
}

/* While an import is to replace a graph, both have the name, and this gives the old one. */
static struct graph_entry *find_own(const struct tenant *owner, const char *name)
{
    struct graph_entry *found = NULL;
    LIST_EACH (link, &owner->model->graphs.all) {
        struct graph_entry *entry = entry_at(link);
        if (entry->record.tenant == owner->record.number && entry->state != ENTRY_DROPPED &&
            strcmp(entry->record.name, name) == 0) {
            found = entry;
            if (entry->state == ENTRY_READY) {
                break;
            }
        }
    }
    return found;
}

static struct graph_entry *find_shared(const struct tenant *viewer, const char *title)
{
    LIST_EACH (link, &viewer->model->graphs.all) {
        struct graph_entry *entry = entry_at(link);
        if (graphs_is_visible(entry, viewer) &&
            strcmp(graphs_title(entry, viewer).text, title) == 0) {
            return entry;
        }
    }
    return NULL;
}

/* Suggests a similar title, but only of a graph that the viewer could list. */
static struct suggest_text suggest_title(const struct tenant *viewer, const char *title)
{
    struct suggestion suggestion = {.typed = title};
    LIST_EACH (link, &viewer->model->graphs.all) {
        if (graphs_is_visible(entry_at(link), viewer)) {
            suggest_offer(&suggestion, graphs_title(entry_at(link), viewer).text);
        }
    }
    return suggest_phrase(&suggestion, "");
}

/* For the administrator: another tenant's graph that has the title, or just the name. */
static const struct graph_entry *find_foreign(const struct tenant *admin, const char *title)
{
    LIST_EACH (link, &admin->model->graphs.all) {
        const struct graph_entry *entry = entry_at(link);
        if (entry->state == ENTRY_READY && !entry->owner->record.removed &&
            (strcmp(entry->record.name, title) == 0 ||
             strcmp(graphs_title(entry, admin).text, title) == 0)) {
            return entry;
        }
    }
    return NULL;
}

struct graph_entry *graphs_find(const struct tenant *viewer, const char *title, struct error *error)
{
    title = graphs_shorten(viewer, title);
    struct graph_entry *entry =
        strchr(title, '/') ? find_shared(viewer, title) : find_own(viewer, title);
    if (entry && entry->state == ENTRY_READY) {
        return entry;
    }
    const struct graph_entry *foreign =
        tenant_is_admin(viewer) ? find_foreign(viewer, title) : NULL;
    if (entry && entry->state == ENTRY_IMPORTING) {
        error_set(error, ERROR_NOT_FOUND, "there is no graph '%.130s' yet; wait for its import",
                  title);
    } else if (foreign) {
        error_set(error, ERROR_NOT_FOUND,
                  "you have no graph '%s', but the tenant '%s' has; add `--as %s`", title,
                  foreign->record.owner, foreign->record.owner);
    } else {
        error_set(error, ERROR_NOT_FOUND, "there is no graph '%.130s'%s; `gsctl graphs` lists them",
                  title, suggest_title(viewer, title).text);
    }
    return NULL;
}

struct graph_entry *graphs_find_own(const struct tenant *owner, const char *title,
                                    struct error *error)
{
    struct graph_entry *entry = graphs_find(owner, title, error);
    if (entry && entry->owner != owner) {
        bool admin = tenant_is_admin(owner);
        error_set(error, ERROR_DENIED, "only its owner may do that to the graph '%s'; %s %s%s",
                  graphs_title(entry, owner).text, admin ? "add `--as" : "ask", entry->record.owner,
                  admin ? "`" : "");
        return NULL;
    }
    return entry;
}

static bool is_graph_of(const struct graph_entry *entry, const struct job_record *job)
{
    if (job->graph_id) {
        return job->graph_id == entry->record.number;
    }
    /* A record of format 1 names only the version's folder, which may be gone by now. A graph that
     * took the name later has a greater number than that folder. */
    const struct version *version = versions_find(entry->model, job->graph_number);
    if (version) {
        return version->record.graph == entry->record.number;
    }
    const char *slash = strchr(job->graph, '/');
    return entry->record.number <= job->graph_number &&
           strcmp(entry->record.name, slash ? slash + 1 : job->graph) == 0;
}

enum graph_match graphs_match(const struct tenant *viewer, const char *title,
                              const struct job_record *job)
{
    const struct graph_entry *entry = graphs_find(viewer, title, &(struct error){0});
    if (entry && is_graph_of(entry, job)) {
        return GRAPH_SAME;
    }
    if (strcmp(graphs_shorten(viewer, title), job->graph) != 0) {
        return GRAPH_OTHER;
    }
    return entry ? GRAPH_NAME_REUSED : GRAPH_GONE;
}

struct graph_entry *graphs_find_number(const struct model *model, uint64_t number)
{
    LIST_EACH (link, &model->graphs.all) {
        if (entry_at(link)->record.number == number) {
            return entry_at(link);
        }
    }
    return NULL;
}

/* Why the entry keeps a new graph from having the name; NULL if it does not. */
static const char *explain_clash(const struct graph_entry *entry, const char *name, bool replace)
{
    if (strcmp(entry->next_name, name) == 0) {
        return "is the new name of another; drop that";
    }
    if (entry->state == ENTRY_DROPPED || strcmp(entry->record.name, name) != 0) {
        return NULL;
    }
    if (entry->state == ENTRY_IMPORTING) {
        return "is being imported; cancel that";
    }
    return replace ? NULL : "already exists; drop it, import with --replace";
}

bool graphs_check_name(const struct tenant *owner, const char *name, bool replace,
                       struct error *error)
{
    if (!record_check_name(name, "graph", error)) {
        return false;
    }
    LIST_EACH (link, &owner->model->graphs.all) {
        const char *clash =
            entry_at(link)->owner == owner ? explain_clash(entry_at(link), name, replace) : NULL;
        if (clash) {
            return error_set(error, ERROR_CONFLICT, "the graph '%s' %s, or choose another name",
                             name, clash);
        }
    }
    return true;
}

size_t graphs_count(const struct model *model, const struct tenant *owner)
{
    size_t count = 0;
    LIST_EACH (link, &model->graphs.all) {
        const struct graph_entry *entry = entry_at(link);
        count += entry->state == ENTRY_READY && (!owner || entry->owner == owner);
    }
    return count;
}

void graphs_free(struct model *model)
{
    versions_free(model);
    LIST_EACH (link, &model->graphs.all) {
        free_entry(entry_at(link));
    }
}
