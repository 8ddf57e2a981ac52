#include "server/model/versions.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/model/model.h"

#define IDLE_GRAPHS 64 /* the most idle versions that stay open */
#define IDLE_PART 8    /* idle versions may take 1/8 of the budget */

struct closing {
    struct pool_work work;
    struct model *model;
    struct graph *graph;
};

static struct version *version_at(const struct list *link)
{
    return CONTAINER_OF(link, struct version, link);
}

static struct path locate(const struct version *version)
{
    return folder_path(&version->model->datastore->folder, FOLDER_GRAPHS, version->record.number);
}

/* Searches from the end, since a base is seldom far from its dependents. */
struct version *versions_find(const struct model *model, uint64_t number)
{
    const struct list *all = &model->graphs.versions;
    for (const struct list *link = all->previous; link != all; link = link->previous) {
        if (version_at(link)->record.number == number) {
            return version_at(link);
        }
    }
    return NULL;
}

struct version *versions_add(struct model *model, const struct version_record *record,
                             struct error *error)
{
    struct version *base = record->base ? versions_find(model, record->base) : NULL;
    if (record->base && !base) {
        error_set(error, ERROR_CORRUPT,
                  "%s is damaged: it lacks graphs/%" PRIu64 "; restore it from a backup",
                  folder_catalogue_path(&model->datastore->folder).text, record->base);
        return NULL;
    }
    struct version *version = memory_alloc(sizeof *version);
    if (!version) {
        error_memory(error);
        return NULL;
    }
    *version = (struct version){.model = model, .record = *record, .users = 1, .base = base};
    list_init(&version->kept);
    list_init(&version->planner.waiting);
    list_init(&version->planner.planned);
    list_insert(&model->graphs.versions, &version->link);
    if (base) {
        base->dependents++;
        base->readers++;
    }
    return version;
}

void version_bill(struct version *version, struct tenant *payer, uint64_t bytes)
{
    if (version->payer) {
        tenant_refund_disk(version->payer, version->billed);
        version->payer->inherited -= version->inherited;
        tenant_release(version->payer);
    }
    version->payer = payer;
    version->billed = bytes;
    if (payer) {
        tenant_retain(payer)->disk += bytes;
        version->inherited = payer->record.number == version->record.tenant ? 0 : bytes;
        payer->inherited += version->inherited;
    }
}

static void free_version(struct version *version)
{
    version_bill(version, NULL, 0);
    list_remove(&version->link);
    memory_free(version->record.info);
    memory_free(version);
}

void version_withdraw(struct version *version)
{
    if (version->base) {
        version->base->dependents--;
        version->base->readers--;
    }
    free_version(version);
}

void versions_close_graph(struct model *model, struct graph *graph)
{
    if (graph) {
        engine_forget(model->runtime->engine, graph);
        graph_release(graph);
    }
}

static void delete_files(struct pool_work *work)
{
    struct version *version = CONTAINER_OF(work, struct version, work);
    struct error error;
    if (!version->purged && version->graph) {
        graph_discard(version->graph);
    } else if (!version->purged && !graph_remove_lists(locate(version).text, &error)) {
        log_warning("%s", error.message);
    }
    versions_close_graph(version->model, version->graph);
    partition_sender_drop(version->model->sender, locate(version).text);
    if (version->purged) {
        disks_remove_graph(&version->model->datastore->disks, locate(version).text);
    } else {
        struct version_label label = label_of_version(NULL, &version->record);
        label.version.emptied = true;
        label_store(locate(version).text, &label);
    }
}

static void count_down(struct deletion_wait *deletion_wait)
{
    if (deletion_wait && --deletion_wait->pending == 0) {
        deletion_wait->finish(deletion_wait);
    }
}

static void clean_up_if_due(struct version *version, struct deletion_wait *deletion_wait);

static void finish_deleting(struct pool_work *work)
{
    struct version *version = CONTAINER_OF(work, struct version, work);
    struct version *base = version->base;
    struct deletion_wait *deletion_wait = version->deletion_wait;
    if (base) {
        base->readers -= !version->lists_deleted;
        base->dependents -= version->purged;
        base->needs_cleanup = base->retired;
        clean_up_if_due(base, deletion_wait);
    }
    version->lists_deleted = true;
    version->graph = NULL;
    if (version->purged) {
        free_version(version);
    } else {
        version_release(version);
    }
    count_down(deletion_wait);
}

static bool purge(struct query *query, struct database *database, struct error *error)
{
    struct version *version = CONTAINER_OF(query, struct version, query);
    uint64_t id_payer;
    if (!database_find_result_owner(database, &version->record, &id_payer, error)) {
        return false;
    }
    version->id_payer = id_payer ? id_payer : version->id_payer;
    struct version_record emptied = version->record;
    emptied.emptied = true;
    return version->id_payer
               ? version->record.emptied || database_put_version(database, &emptied, error)
               : database_delete_version(database, emptied.number, error);
}

static void finish_purge(struct query *query, const struct error *error)
{
    struct version *version = CONTAINER_OF(query, struct version, query);
    version->purged = !error && !version->id_payer;
    version->record.emptied |= !error;
    if (error) {
        version->needs_cleanup = true;
        version_keep_for(version, alarm_back_off(&version->failures));
    }
    /* Until the row is marked as emptied, the next start may offer the version again, so its files
     * must stay. */
    if (error && !version->dropped) {
        version->users--;
        return;
    }
    version_bill(version,
                 error ? version->payer : tenants_find_number(version->model, version->id_payer),
                 version->record.id_bytes);
    pool_run(&version->model->runtime->pools[POOL_FILES], &version->work, delete_files,
             finish_deleting);
}

/* The tenant that pays for the version's ids if only its dependents need them; 0 if it has no
 * dependents. */
static uint64_t find_dependents_payer(const struct version *version)
{
    if (version->dependents == 0) {
        return 0;
    }
    const struct version *dependent = version_at(version->link.next);
    while (dependent->base != version) {
        dependent = version_at(dependent->link.next);
    }
    return dependent->payer ? dependent->payer->record.number : version->record.tenant;
}

/* The clean-up counts as a user of the version, so that it does not start twice. */
static void clean_up_if_due(struct version *version, struct deletion_wait *deletion_wait)
{
    if (!version->needs_cleanup || version->users || version->readers ||
        clock_now() < version->kept_until ||
        orphans_need(&version->model->orphans, version->record.number)) {
        return;
    }
    version->users++;
    version->needs_cleanup = false;
    version->deleting = true;
    version->id_payer = find_dependents_payer(version);
    version->deletion_wait = deletion_wait;
    if (deletion_wait) {
        deletion_wait->pending++;
    }
    catalogue_write(&version->model->datastore->catalogue, &version->query, purge, finish_purge);
}

void version_retain(struct version *version)
{
    version->users++;
}

void version_release(struct version *version)
{
    version->last_used = clock_now();
    version->users--;
    clean_up_if_due(version, NULL);
}

void version_keep_for(struct version *version, double seconds)
{
    version->kept_until = clock_now() + seconds;
}

static void retire(struct version *version, struct deletion_wait *deletion_wait)
{
    if (!version->retired) {
        list_remove(&version->kept);
        memory_free(version->record.info);
        version->record.info = NULL;
        version->retired = version->needs_cleanup = true;
    }
    clean_up_if_due(version, deletion_wait);
}

void version_retire(struct version *version)
{
    retire(version, NULL);
}

void versions_drop(struct model *model, uint64_t graph, struct deletion_wait *deletion_wait)
{
    if (deletion_wait) {
        deletion_wait->pending = 1;
    }
    LIST_EACH (link, &model->graphs.versions) {
        struct version *version = version_at(link);
        if (version->record.graph == graph) {
            version->dropped = true;
            version->kept_until = 0;
            retire(version, deletion_wait);
        }
    }
    count_down(deletion_wait);
}

void versions_lose_result(struct model *model, uint64_t number)
{
    struct version *version = versions_find(model, number);
    if (version) {
        version->needs_cleanup = version->retired;
    }
}

void versions_clean_up(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        clean_up_if_due(version_at(link), NULL);
    }
}

void versions_clean_up_again(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        version_at(link)->needs_cleanup = version_at(link)->retired;
    }
    versions_clean_up(model);
}

static bool is_unused(const struct model *model)
{
    return model->runtime->budget.used <= model->metadata_bytes;
}

/* A failed allocation is ERROR_BUSY too, but says nothing of whether the graph fits. */
static bool exceeds_budget(const struct error *error)
{
    struct error shortage;
    error_memory(&shortage);
    return error->kind == ERROR_BUSY && strcmp(error->message, shortage.message) != 0;
}

struct graph *version_open(const struct version *version, bool *later, struct error *error)
{
    struct budget *budget = &version->model->runtime->budget;
    bool had_it_all = is_unused(version->model);
    struct graph *graph = graph_open(locate(version).text, budget, error);
    *later = !graph && error->kind == ERROR_BUSY && !(had_it_all && is_unused(version->model));
    if (!graph && !*later && exceeds_budget(error)) {
        error->kind = ERROR_QUOTA;
        error_prefix(error, "it does not fit the limit of %s", size_format(budget->limit).text);
    }
    return graph;
}

static void run_closing(struct pool_work *work)
{
    struct closing *closing = CONTAINER_OF(work, struct closing, work);
    versions_close_graph(closing->model, closing->graph);
}

static void finish_closing(struct pool_work *work)
{
    memory_free(CONTAINER_OF(work, struct closing, work));
}

static bool is_idle(const struct version *version)
{
    return version->graph && version->users == version->paused;
}

void version_close(struct version *version)
{
    struct closing *closing = is_idle(version) ? memory_alloc(sizeof *closing) : NULL;
    if (closing) {
        *closing = (struct closing){.model = version->model, .graph = version->graph};
        version->graph = NULL;
        pool_run(&version->model->runtime->pools[POOL_FILES], &closing->work, run_closing,
                 finish_closing);
    }
}

/* The least recently used idle version, if too many are idle. One may always stay open. */
static struct version *find_idlest(const struct model *model)
{
    struct version *idlest = NULL;
    size_t count = 0;
    uint64_t bytes = 0;
    LIST_EACH (link, &model->graphs.versions) {
        struct version *version = version_at(link);
        if (is_idle(version)) {
            count++;
            bytes += graph_memory(version->graph);
            idlest = !idlest || version->last_used < idlest->last_used ? version : idlest;
        }
    }
    bool too_many =
        count > IDLE_GRAPHS || (count > 1 && bytes > model->runtime->budget.limit / IDLE_PART);
    return too_many ? idlest : NULL;
}

void versions_trim_idle(struct model *model)
{
    struct version *version;
    do {
        if ((version = find_idlest(model))) {
            version_close(version);
        }
    } while (version && !version->graph);
}

void versions_close_idle(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        version_close(version_at(link));
    }
}

void versions_free(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        versions_close_graph(model, version_at(link)->graph);
        free_version(version_at(link));
    }
}
