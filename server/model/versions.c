#include "server/model/versions.h"

#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/model/model.h"

#define IDLE_GRAPHS 64 /* kept open */
#define IDLE_PART 8    /* of the budget, which they may take */

struct closing {
    struct task task;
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

/* From the end, since a base is seldom far from its heirs. */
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
        base->heirs++;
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
        version->base->heirs--;
        version->base->readers--;
    }
    free_version(version);
}

void versions_release(struct model *model, struct graph *graph)
{
    if (graph) {
        engine_forget(model->runtime->engine, graph);
        graph_release(graph);
    }
}

static void delete_files(struct task *task)
{
    struct version *version = CONTAINER_OF(task, struct version, task);
    struct error error;
    if (!version->purged && version->graph) {
        graph_discard(version->graph);
    } else if (!version->purged && !graph_remove_lists(locate(version).text, &error)) {
        log_warning("%s", error.message);
    }
    versions_release(version->model, version->graph);
    dealer_drop(version->model->dealer, locate(version).text);
    if (version->purged) {
        disks_remove_graph(&version->model->datastore->disks, locate(version).text);
    } else {
        struct version_label label = label_of_version(NULL, &version->record);
        label.version.emptied = true;
        label_store(locate(version).text, &label);
    }
}

static void count_down(struct clearance *clearance)
{
    if (clearance && --clearance->pending == 0) {
        clearance->finish(clearance);
    }
}

static void tidy_if_due(struct version *version, struct clearance *clearance);

static void finish_deleting(struct task *task)
{
    struct version *version = CONTAINER_OF(task, struct version, task);
    struct version *base = version->base;
    struct clearance *clearance = version->clearance;
    if (base) {
        base->readers -= !version->bare;
        base->heirs -= version->purged;
        base->untidy = base->retired;
        tidy_if_due(base, clearance);
    }
    version->bare = true;
    version->graph = NULL;
    if (version->purged) {
        free_version(version);
    } else {
        version_leave(version);
    }
    count_down(clearance);
}

static bool purge(struct query *query, struct database *database, struct error *error)
{
    struct version *version = CONTAINER_OF(query, struct version, query);
    uint64_t keeper;
    if (!database_find_keeper(database, &version->record, &keeper, error)) {
        return false;
    }
    version->keeper = keeper ? keeper : version->keeper;
    struct version_record emptied = version->record;
    emptied.emptied = true;
    return version->keeper
               ? version->record.emptied || database_put_version(database, &emptied, error)
               : database_delete_version(database, emptied.number, error);
}

static void finish_purge(struct query *query, const struct error *error)
{
    struct version *version = CONTAINER_OF(query, struct version, query);
    version->purged = !error && !version->keeper;
    version->record.emptied |= !error;
    if (error) {
        version->untidy = true;
        version_spare(version, alarm_back_off(&version->failures));
    }
    /* While its row says that it is whole, the next start may offer it again. */
    if (error && !version->dropped) {
        version->users--;
        return;
    }
    version_bill(version,
                 error ? version->payer : tenants_find_number(version->model, version->keeper),
                 version->record.id_bytes);
    pool_run(&version->model->runtime->pools[POOL_FILES], &version->task, delete_files,
             finish_deleting);
}

/* Who pays for its ids if only its heirs need them; 0 if it has none. */
static uint64_t find_heir_s_payer(const struct version *version)
{
    if (version->heirs == 0) {
        return 0;
    }
    const struct version *heir = version_at(version->link.next);
    while (heir->base != version) {
        heir = version_at(heir->link.next);
    }
    return heir->payer ? heir->payer->record.number : version->record.tenant;
}

/* It counts as a user, so that it does not start twice. */
static void tidy_if_due(struct version *version, struct clearance *clearance)
{
    if (!version->untidy || version->users || version->readers ||
        clock_now() < version->spared_until ||
        orphans_need(&version->model->orphans, version->record.number)) {
        return;
    }
    version->users++;
    version->untidy = false;
    version->doomed = true;
    version->keeper = find_heir_s_payer(version);
    version->clearance = clearance;
    if (clearance) {
        clearance->pending++;
    }
    catalogue_write(&version->model->datastore->catalogue, &version->query, purge, finish_purge);
}

void version_use(struct version *version)
{
    version->users++;
}

void version_leave(struct version *version)
{
    version->last_used = clock_now();
    version->users--;
    tidy_if_due(version, NULL);
}

void version_spare(struct version *version, double seconds)
{
    version->spared_until = clock_now() + seconds;
}

static void retire(struct version *version, struct clearance *clearance)
{
    if (!version->retired) {
        list_remove(&version->kept);
        memory_free(version->record.info);
        version->record.info = NULL;
        version->retired = version->untidy = true;
    }
    tidy_if_due(version, clearance);
}

void version_retire(struct version *version)
{
    retire(version, NULL);
}

void versions_drop(struct model *model, uint64_t graph, struct clearance *clearance)
{
    if (clearance) {
        clearance->pending = 1;
    }
    LIST_EACH (link, &model->graphs.versions) {
        struct version *version = version_at(link);
        if (version->record.graph == graph) {
            version->dropped = true;
            version->spared_until = 0;
            retire(version, clearance);
        }
    }
    count_down(clearance);
}

void versions_lose_result(struct model *model, uint64_t number)
{
    struct version *version = versions_find(model, number);
    if (version) {
        version->untidy = version->retired;
    }
}

void versions_tidy(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        tidy_if_due(version_at(link), NULL);
    }
}

void versions_tidy_anew(struct model *model)
{
    LIST_EACH (link, &model->graphs.versions) {
        version_at(link)->untidy = version_at(link)->retired;
    }
    versions_tidy(model);
}

static bool is_unused(const struct model *model)
{
    return model->runtime->budget.used <= model->inventory_bytes;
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

static void run_closing(struct task *task)
{
    struct closing *closing = CONTAINER_OF(task, struct closing, task);
    versions_release(closing->model, closing->graph);
}

static void finish_closing(struct task *task)
{
    memory_free(CONTAINER_OF(task, struct closing, task));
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
        pool_run(&version->model->runtime->pools[POOL_FILES], &closing->task, run_closing,
                 finish_closing);
    }
}

/* The least recently used, if there are too many idle ones. The latest may always stay. */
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
        versions_release(model, version_at(link)->graph);
        free_version(version_at(link));
    }
}
