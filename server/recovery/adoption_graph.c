/* Adopts the versions of one graph: as a new graph, or as the latest versions of a graph that the
 * catalogue has. The graph's name is reserved, as for an import, from before the files are read
 * until the commit. So nothing else can take the name or update the graph meanwhile. */
#include "server/recovery/adoption_private.h"

#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "server/compute/summary.h"

static uint64_t first_folder(const struct orphan *orphan)
{
    return orphan_version_at(orphan->versions.next)->label.version.number;
}

static bool check_version(const struct model *model, const struct orphan *orphan,
                          const struct orphan_version *version, struct error *error)
{
    const struct version_record *record = &version->label.version;
    const struct version *base = versions_find(model, record->base);
    if (record->base && !orphan_find_version(orphan, record->base) && (!base || base->purged)) {
        return error_set(error, ERROR_CORRUPT,
                         "graphs/%" PRIu64 " needs graphs/%" PRIu64
                         "; restore that, or adopt it first if it is an orphan too",
                         record->number, record->base);
    }
    return version->ranks <= mpi_world_size(model->world) ||
           error_set(error, ERROR_CONFLICT, "it is spread over %u ranks; start with mpirun -n %u",
                     version->ranks, version->ranks);
}

/* Whether the orphan's versions should be appended to `known`, rather than become a new graph. */
static bool continues(const struct adoption *adoption, const struct graph_entry *known)
{
    return known && known->state != ENTRY_DROPPED && known->owner == adoption->tenant &&
           (!*adoption->name || strcmp(adoption->name, known->record.name) == 0);
}

/* Whether the orphan's versions can follow `latest`. If versions are missing between them, `latest`
 * must be one that the lost commits had retired: its files are gone, or it is the orphan's base. */
static bool extends(const struct orphan *orphan, const struct version *latest)
{
    const struct version_record *first = &orphan_version_at(orphan->versions.next)->label.version;
    bool retired = latest->lacks_files || first->base == latest->record.number;
    return latest->record.number < first->number &&
           (label_follows(first, &latest->record) ||
            (first->version > latest->record.version && retired));
}

static bool hold_known(struct graph_adoption *graph, struct graph_entry *known, struct error *error)
{
    if (known->state != ENTRY_READY || !list_empty(&known->ingest_queue) || *known->next_name ||
        !graphs_check_name(known->owner, known->record.name, true, error)) {
        return error_set(error, ERROR_BUSY, "the graph '%s' is being changed; try again later",
                         known->record.name);
    }
    if (!extends(graph->orphan, graphs_latest(known))) {
        return error_set(error, ERROR_CONFLICT,
                         "it has lost versions of the graph '%s', which has been updated since; "
                         "adopt it under another name",
                         known->record.name);
    }
    graph->extends = true;
    graph->record = known->record;
    graph->entry = known;
    graphs_retain(known);
    known->state = ENTRY_IMPORTING;
    return true;
}

static bool is_number_in_use(const struct model *model, uint64_t graph)
{
    LIST_EACH (link, &model->graphs.versions) {
        if (CONTAINER_OF(link, struct version, link)->record.graph == graph) {
            return true;
        }
    }
    return graphs_find_number(model, graph) != NULL;
}

static bool hold_name(struct adoption *adoption, struct error *error)
{
    struct graph_adoption *graph = &adoption->graph;
    const struct orphan *orphan = graph->orphan;
    struct graph_entry *known = graphs_find_number(adoption->model, orphan->graph);
    bool only_ids = orphan_has_only_ids(orphan);
    if (!only_ids && continues(adoption, known)) {
        return hold_known(graph, known, error);
    }
    /* The graph keeps its number if that is free, since its jobs' keys refer to that number. */
    graph->record.number =
        is_number_in_use(adoption->model, orphan->graph) ? first_folder(orphan) : orphan->graph;
    graph->record.tenant = adoption->tenant->record.number;
    memcpy(graph->record.owner, adoption->tenant->record.name, NAME_SIZE);
    if (only_ids) {
        return true;
    }
    memcpy(graph->record.name, *adoption->name ? adoption->name : orphan->name, NAME_SIZE);
    if (!*graph->record.name) {
        return error_set(error, ERROR_INVALID,
                         "it has no label to say its name; give it one with `gsctl adopt %s --name "
                         "NAME --tenant OWNER`",
                         orphan_id(orphan).text);
    }
    return graphs_check_name(adoption->tenant, graph->record.name, false, error) &&
           ((graph->entry = graphs_add(adoption->tenant, &graph->record, ENTRY_IMPORTING)) ||
            error_memory(error));
}

static bool prepare(struct adoption *adoption, struct error *error)
{
    struct graph_adoption *graph = &adoption->graph;
    LIST_EACH (link, &graph->orphan->versions) {
        if (!check_version(adoption->model, graph->orphan, orphan_version_at(link), error)) {
            return false;
        }
        graph->count++;
    }
    graph->made = memory_zeroed(graph->count, sizeof(struct version *));
    graph->infos = memory_zeroed(graph->count, sizeof(char *));
    return ((graph->made && graph->infos) || error_memory(error)) && hold_name(adoption, error);
}

static void conclude(struct adoption *adoption, const struct error *error)
{
    struct graph_adoption *graph = &adoption->graph;
    for (size_t i = graph->count; graph->made && graph->infos && i-- > 0;) {
        memory_free(graph->infos[i]);
        if (graph->made[i] && error) {
            version_withdraw(graph->made[i]);
        } else if (graph->made[i]) {
            version_release(graph->made[i]);
        }
    }
    memory_free((void *)graph->made);
    memory_free((void *)graph->infos);
    if (graph->entry) {
        graph->entry->state = graph->extends ? ENTRY_READY : graph->entry->state;
        graphs_release(graph->entry);
    }
    adoption_report(adoption, graph->orphan, error);
    adoption_continue(adoption);
}

static void store_labels(struct pool_work *work)
{
    const struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    LIST_EACH (link, &adoption->graph.orphan->versions) {
        const struct version_label *label = &orphan_version_at(link)->label;
        label_store(
            folder_path(&adoption->model->datastore->folder, FOLDER_GRAPHS, label->version.number)
                .text,
            label);
    }
}

static void finish_labels(struct pool_work *work)
{
    conclude(CONTAINER_OF(work, struct adoption, work), NULL);
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    const struct graph_adoption *graph = &CONTAINER_OF(query, struct adoption, query)->graph;
    bool ok = !graph->entry || database_put_graph(database, &graph->record, error);
    for (size_t i = 0; ok && i < graph->count; i++) {
        ok = database_put_version(database, &graph->made[i]->record, error);
    }
    return ok;
}

static void finish_store(struct query *query, const struct error *error)
{
    struct adoption *adoption = CONTAINER_OF(query, struct adoption, query);
    struct graph_adoption *graph = &adoption->graph;
    if (error) {
        conclude(adoption, error);
        return;
    }
    size_t i = 0;
    LIST_EACH (link, &graph->orphan->versions) {
        struct version_label *label = &orphan_version_at(link)->label;
        label->graph = graph->record;
        label->version.graph = graph->record.number;
        label->version.tenant = graph->record.tenant;
        graphs_restore(graph->entry, graph->made[i++]);
    }
    if (graph->entry) {
        graph->entry->state = ENTRY_READY;
        graph->extends = false;
        memcpy(graph->orphan->name, graph->record.name, NAME_SIZE);
        memcpy(graph->orphan->owner, graph->record.owner, NAME_SIZE);
        log_info("adopted %s as the graph %s of %s", orphan_id(graph->orphan).text,
                 graph->record.name, graph->record.owner);
    }
    pool_run(&adoption->model->runtime->pools[POOL_SYNC], &adoption->work, store_labels,
             finish_labels);
}

static bool describe_version(const struct adoption *adoption, const struct version_label *label,
                             char **info, struct error *error)
{
    const struct folder *data = &adoption->model->datastore->folder;
    struct path folder = folder_path(data, FOLDER_GRAPHS, label->version.number);
    struct import_report report = {.duplicates = label->duplicates};
    struct graph_facts base = {0};
    struct ids *ids = NULL;
    bool ok = graph_read_facts(folder.text, &report.facts, error) &&
              (!label->version.base ||
               graph_read_facts(folder_path(data, FOLDER_GRAPHS, label->version.base).text, &base,
                                error)) &&
              (ids = ids_open(folder.text, error));
    uint64_t label_bytes = label->version.bytes - report.facts.bytes;
    report.facts.bytes = label->version.bytes;
    base.bytes += label->version.base ? label_bytes : 0;
    struct summary_subject subject = {&adoption->graph.record, &label->version, &report,
                                      base.bytes};
    struct text text = {0};
    struct text summary = {0};
    ok = ok && summary_put_version(&text, &summary, &subject, ids, error);
    *info = text.data;
    text_free(&summary);
    ids_release(ids);
    return ok;
}

/* A damaged version other than the latest is adopted as it is. Jobs that ask for it will fail. */
static bool describe_damaged(const struct adoption *adoption, const struct version_record *record,
                             char **info, struct error *error)
{
    struct text text = {0};
    json_open_object(&text, NULL);
    json_put_string(&text, "name", adoption->graph.record.name);
    json_put_string(&text, "owner", adoption->graph.record.owner);
    json_put_count(&text, "version", record->version);
    json_put_count(&text, "vertices", record->vertices);
    json_put_count(&text, "edges", record->edges);
    json_close_object(&text);
    memory_free(*info);
    *info = text.data;
    return !text.failed || error_memory(error);
}

static void describe(struct pool_work *work)
{
    struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    char **info = adoption->graph.infos;
    struct error error;
    bool ok = true;
    LIST_EACH (link, &adoption->graph.orphan->versions) {
        const struct version_label *label = &orphan_version_at(link)->label;
        ok = ok && (label->version.emptied || !adoption->graph.entry ||
                    describe_version(adoption, label, info, &error) ||
                    (error.kind == ERROR_CORRUPT &&
                     label->version.number != adoption->graph.orphan->number &&
                     describe_damaged(adoption, &label->version, info, &error)));
        info++;
    }
    adoption->error = ok ? (struct error){0} : error;
}

static bool add_versions(struct adoption *adoption, struct error *error)
{
    struct graph_adoption *graph = &adoption->graph;
    size_t i = 0;
    LIST_EACH (link, &graph->orphan->versions) {
        struct version_record record = orphan_version_at(link)->label.version;
        record.graph = graph->record.number;
        record.tenant = graph->record.tenant;
        record.info = graph->infos[i];
        if (!(graph->made[i] = versions_add(adoption->model, &record, error))) {
            return false;
        }
        graph->infos[i++] = NULL;
    }
    return true;
}

static void finish_describing(struct pool_work *work)
{
    struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    struct error error = adoption->error;
    if (error.kind != ERROR_NONE || !add_versions(adoption, &error)) {
        conclude(adoption, &error);
    } else {
        catalogue_write(&adoption->model->datastore->catalogue, &adoption->query, store,
                        finish_store);
    }
}

static void finish_refusal(struct pool_work *work)
{
    struct adoption *adoption = CONTAINER_OF(work, struct adoption, work);
    struct error error = adoption->error;
    conclude(adoption, &error);
}

void adoption_take_graph(struct adoption *adoption)
{
    struct model *model = adoption->model;
    adoption->graph = (struct graph_adoption){.orphan = orphan_at(adoption->next)};
    adoption->next = adoption->next->next;
    if (prepare(adoption, &adoption->error)) {
        pool_run(&model->runtime->pools[POOL_LOOKUP], &adoption->work, describe, finish_describing);
    } else {
        mailbox_defer(&model->runtime->mailbox, &adoption->work, finish_refusal);
    }
}
