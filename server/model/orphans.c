#include "server/model/orphans.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/model/model.h"

#define GRAPHS_LOGGED 100

void orphans_init(struct orphans *orphans)
{
    list_init(&orphans->all);
}

void orphans_remove(struct orphans *orphans, struct orphan *orphan)
{
    LIST_EACH (link, &orphan->versions) {
        memory_free(orphan_version_at(link));
    }
    list_remove(&orphan->link);
    memory_free(orphan);
    orphans->count--;
}

void orphans_free(struct orphans *orphans)
{
    LIST_EACH (link, &orphans->all) {
        orphans_remove(orphans, orphan_at(link));
    }
    memory_free(orphans->needed);
}

static struct orphan *create(struct orphans *orphans, enum folder_area area, struct error *error)
{
    struct orphan *orphan = memory_zeroed(1, sizeof *orphan);
    if (!orphan) {
        error_memory(error);
        return NULL;
    }
    orphan->area = area;
    list_init(&orphan->versions);
    list_insert(&orphans->all, &orphan->link);
    orphans->count++;
    return orphan;
}

const struct orphan_version *orphan_find_version(const struct orphan *orphan, uint64_t folder)
{
    LIST_EACH (link, &orphan->versions) {
        if (orphan_version_at(link)->label.version.number == folder) {
            return orphan_version_at(link);
        }
    }
    return NULL;
}

bool orphan_depends_on(const struct orphan *orphan, const struct orphan *other)
{
    LIST_EACH (link, &orphan->versions) {
        if (orphan != other &&
            orphan_find_version(other, orphan_version_at(link)->label.version.base)) {
            return true;
        }
    }
    return false;
}

/* A failure that may be temporary aborts the start-up. A server that went on without knowing which
 * files an orphan needs could delete them. */
static bool check_fault(const struct error *fault, struct error *error)
{
    *error = *fault;
    return fault->kind != ERROR_BUSY && fault->kind != ERROR_IO;
}

/* The number of the graph to which a folder belongs, according to the catalogue or the orphans.
 * Returns the folder's own number if neither knows it. */
static uint64_t find_graph_of(const struct model *model, uint64_t folder)
{
    const struct version *version = versions_find(model, folder);
    if (version) {
        return version->record.graph;
    }
    LIST_EACH (link, &model->orphans.all) {
        if (orphan_find_version(orphan_at(link), folder)) {
            return orphan_at(link)->graph;
        }
    }
    return folder;
}

/* An overlay that has no label is assigned to the graph of its base. */
static bool read_version(const struct model *model, uint64_t number, struct orphan_version *found,
                         struct error *error)
{
    struct path folder = folder_path(&model->datastore->folder, FOLDER_GRAPHS, number);
    struct graph_facts facts = {0};
    struct error fault;
    found->readable = graph_read_facts(folder.text, &facts, &fault);
    found->ranks = facts.ranks;
    found->stamp = facts.stamp;
    if (!found->readable && !check_fault(&fault, error)) {
        return false;
    }
    bool labelled = label_load(folder.text, &found->label, &fault);
    if (labelled ? found->label.version.number == number : !check_fault(&fault, error)) {
        return labelled;
    }
    struct stat status;
    uint64_t base = strtoull(facts.base, NULL, 10);
    struct version_record record = {
        .number = number,
        .graph = base ? find_graph_of(model, base) : number,
        .version = facts.version,
        .base = base,
        .created = stat(folder.text, &status) == 0 ? (double)status.st_mtime : 0,
        .vertices = facts.vertices,
        .edges = facts.edges,
        .changes = facts.changes,
        .bytes = facts.bytes + LABEL_VERSION_BYTES,
        .id_bytes = folder_measure_ids(folder.text) + LABEL_VERSION_BYTES,
    };
    const struct graph_entry *entry = graphs_find_number(model, record.graph);
    found->label = label_of_version(entry ? &entry->record : NULL, &record);
    return true;
}

/* Finds the orphan whose history `next` continues. A graph may have several histories if the
 * catalogue was restored more than once. A history has a gap only where versions were deleted while
 * an earlier one was still needed. */
static struct orphan *find_history(const struct orphans *orphans, const struct version_record *next)
{
    LIST_EACH (link, &orphans->all) {
        struct orphan *orphan = orphan_at(link);
        const struct version_record *last =
            &orphan_version_at(orphan->versions.previous)->label.version;
        if (orphan->graph == next->graph &&
            (label_follows(next, last) ||
             (next->version > last->version &&
              (last->emptied || orphan_find_version(orphan, next->base))))) {
            return orphan;
        }
    }
    return NULL;
}

bool orphans_add_version(struct model *model, uint64_t number, struct error *error)
{
    struct orphans *orphans = &model->orphans;
    struct orphan_version *version = memory_zeroed(1, sizeof *version);
    if (!version) {
        return error_memory(error);
    }
    if (!read_version(model, number, version, error)) {
        memory_free(version);
        return false;
    }
    const struct version_label *label = &version->label;
    struct orphan *orphan = find_history(orphans, &label->version);
    if (!orphan && !(orphan = create(orphans, FOLDER_GRAPHS, error))) {
        memory_free(version);
        return false;
    }
    list_insert(&orphan->versions, &version->link);
    list_remove(&orphan->link);
    list_insert(orphans->all.next, &orphan->link);
    orphan->graph = label->version.graph;
    orphan->number = number;
    orphan->bytes += label->version.emptied ? label->version.id_bytes : label->version.bytes;
    /* A rename changes only the label of the latest version. */
    if (*label->graph.name) {
        memcpy(orphan->owner, label->graph.owner, NAME_SIZE);
        memcpy(orphan->name, label->graph.name, NAME_SIZE);
    }
    return true;
}

bool orphans_add_result(struct model *model, uint64_t number, bool number_taken,
                        struct error *error)
{
    struct orphan *orphan = create(&model->orphans, FOLDER_RESULTS, error);
    if (!orphan) {
        return false;
    }
    struct path path = folder_path(&model->datastore->folder, FOLDER_RESULTS, number);
    struct stat status;
    orphan->number = number;
    orphan->number_taken = number_taken;
    orphan->bytes = stat(path.text, &status) == 0 ? (uint64_t)status.st_size : 0;
    struct job_record job;
    struct error fault;
    if (!label_load_job(path.text, number, &job, &fault)) {
        return check_fault(&fault, error);
    }
    memcpy(orphan->owner, job.owner, NAME_SIZE);
    memcpy(orphan->name, job.graph, TITLE_SIZE);
    orphan->folder = job.graph_number;
    record_free(&job);
    return true;
}

/* Lists the folders that orphans need, and returns their count. `needed` may be NULL, to count
 * only. */
static size_t list_needed(const struct orphans *orphans, uint64_t *needed)
{
    size_t count = 0;
    LIST_EACH (link, &orphans->all) {
        if (needed) {
            needed[count] = orphan_at(link)->folder;
        }
        count++;
        LIST_EACH (member, &orphan_at(link)->versions) {
            if (needed) {
                needed[count] = orphan_version_at(member)->label.version.base;
            }
            count++;
        }
    }
    return count;
}

/* Orphans only ever become fewer, so the array that was made at start-up is large enough. */
void orphans_update_needed(struct orphans *orphans)
{
    orphans->needed_count = list_needed(orphans, orphans->needed);
    if (orphans->needed_count) {
        qsort(orphans->needed, orphans->needed_count, sizeof(uint64_t), folder_compare_numbers);
    }
}

bool orphans_need(const struct orphans *orphans, uint64_t folder)
{
    return orphans->needed_count && bsearch(&folder, orphans->needed, orphans->needed_count,
                                            sizeof folder, folder_compare_numbers);
}

/* Moves each orphan graph after any orphan that holds its base, so that one pass can adopt them
 * all. */
static void put_bases_first(struct orphans *orphans)
{
    for (struct list *link = orphans->all.previous, *before; link != &orphans->all; link = before) {
        before = link->previous;
        struct list *behind = link;
        for (struct list *other = link->next;
             other != &orphans->all && orphan_at(other)->area == FOLDER_GRAPHS;
             other = other->next) {
            behind = orphan_depends_on(orphan_at(link), orphan_at(other)) ? other : behind;
        }
        if (behind != link) {
            list_remove(link);
            list_insert(behind->next, link);
        }
    }
}

bool orphans_announce(struct model *model, struct error *error)
{
    struct orphans *orphans = &model->orphans;
    if (orphans->count == 0) {
        return true;
    }
    if (!(orphans->needed = memory_zeroed(list_needed(orphans, NULL), sizeof(uint64_t)))) {
        return error_memory(error);
    }
    orphans_update_needed(orphans);
    put_bases_first(orphans);
    size_t graphs = 0;
    uint64_t bytes = 0;
    LIST_EACH (link, &orphans->all) {
        const struct orphan *orphan = orphan_at(link);
        bytes += orphan->bytes;
        if (orphan->area == FOLDER_GRAPHS && ++graphs <= GRAPHS_LOGGED) {
            log_error("set aside %s%s%s%s%s, which the catalogue does not know",
                      orphan_id(orphan).text, *orphan->name ? ", the graph " : "", orphan->name,
                      *orphan->name ? " of " : "", orphan->owner);
        }
    }
    log_error("%s has lost commits or is an older copy: %zu graph%s and %zu result%s (%s) are not "
              "in it. Nothing was deleted. `gsctl orphans` lists them, and `gsctl adopt` takes "
              "them back",
              folder_catalogue_path(&model->datastore->folder).text, graphs, graphs == 1 ? "" : "s",
              orphans->count - graphs, orphans->count - graphs == 1 ? "" : "s",
              size_format(bytes).text);
    return true;
}

bool orphan_has_only_ids(const struct orphan *orphan)
{
    return orphan->area == FOLDER_GRAPHS &&
           orphan_version_at(orphan->versions.previous)->label.version.emptied;
}

struct orphan_id orphan_id(const struct orphan *orphan)
{
    struct orphan_id id;
    snprintf(id.text, sizeof id.text, "%s/%" PRIu64, folder_area_name(orphan->area),
             orphan->number);
    return id;
}

struct orphan *orphans_find(const struct orphans *orphans, const char *id, struct error *error)
{
    LIST_EACH (link, &orphans->all) {
        if (strcmp(orphan_id(orphan_at(link)).text, id) == 0) {
            return orphan_at(link);
        }
    }
    error_set(error, ERROR_NOT_FOUND, "there is no orphan '%.100s'; `gsctl orphans` lists them",
              id);
    return NULL;
}

void orphan_put(struct text *out, const struct orphan *orphan)
{
    const struct orphan_version *latest =
        orphan->area == FOLDER_GRAPHS ? orphan_version_at(orphan->versions.previous) : NULL;
    bool is_graph = latest && latest->readable && !orphan_has_only_ids(orphan);
    const struct version_record *record = is_graph ? &latest->label.version : NULL;
    json_open_object(out, NULL);
    json_put_string(out, "orphan", orphan_id(orphan).text);
    json_put_string(out, "kind", !latest ? "result" : is_graph ? "graph" : "other");
    json_put_string(out, "name", *orphan->name ? orphan->name : NULL);
    json_put_string(out, "owner", *orphan->owner ? orphan->owner : NULL);
    json_put_number(out, "version", record ? (double)record->version : NAN);
    json_put_number(out, "vertices", record ? (double)record->vertices : NAN);
    json_put_number(out, "edges", record ? (double)record->edges : NAN);
    if (latest) {
        json_put_raw(out, "job", NULL);
    } else {
        record_put_handle(out, "job", orphan->number);
    }
    json_put_count(out, "bytes", orphan->bytes);
    json_close_object(out);
}

bool orphans_check_idle(const struct orphans *orphans, struct error *error)
{
    return !orphans->busy ||
           error_set(error, ERROR_BUSY, "orphans are being adopted or deleted; try again later");
}
