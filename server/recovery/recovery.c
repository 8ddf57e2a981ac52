#include "server/recovery/recovery.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/compute/compute.h"
#include "server/compute/verification.h"
#include "server/ingest/compaction.h"
#include "server/ingest/ingest.h"
#include "server/recovery/rank_recovery.h"
#include "server/server.h"

/* A catalogue up to this size gets a full integrity check at every start. A larger one gets it only
 * if there are files that it does not list, which might be deleted. */
#define ALWAYS_VERIFIED (16 * MIB)

struct recovery {
    struct server *server;
    struct database *database;
    struct previous_run previous_run;
    struct folder_listing found[FOLDER_AREAS];
    struct text deleted[FOLDER_AREAS]; /* the numbers that have tombstones */
    struct text to_rerun;              /* the numbers of the jobs that must run again */
    struct tenant *tenant;             /* the last one looked up */
    struct error error;                /* set by a database_each_* callback that fails */
};

static struct tenant *find_tenant(struct recovery *recovery, uint64_t number)
{
    if (!recovery->tenant || recovery->tenant->record.number != number) {
        recovery->tenant = tenants_find_number(&recovery->server->model, number);
    }
    if (!recovery->tenant) {
        error_set(&recovery->error, ERROR_CORRUPT,
                  "%s is damaged: it lacks tenant %" PRIu64 "; restore it from a backup",
                  folder_catalogue_path(&recovery->server->datastore.folder).text, number);
    }
    return recovery->tenant;
}

static bool load_tenant(void *record, void *context)
{
    struct recovery *recovery = context;
    struct tenant *tenant = tenant_create(&recovery->server->model, &recovery->error);
    if (tenant) {
        tenants_insert(tenant, record);
    }
    return tenant != NULL;
}

static bool load_graph(void *row, void *context)
{
    const struct graph_record *record = row;
    struct recovery *recovery = context;
    struct tenant *owner = find_tenant(recovery, record->tenant);
    return owner && (graphs_add(owner, record, ENTRY_READY) || error_memory(&recovery->error));
}

/* Rewrites a version's label from the catalogue. This also labels folders of format 1, and folders
 * whose label a crash kept from being written. A label that describes another version shows that
 * the catalogue does not belong to this data folder. */
static bool renew_label(struct recovery *recovery, const struct graph_entry *entry,
                        const struct version_record *record, bool *emptied)
{
    const struct folder *data = &recovery->server->datastore.folder;
    struct path folder = folder_path(data, FOLDER_GRAPHS, record->number);
    struct version_label label;
    if (label_load(folder.text, &label, &(struct error){0})) {
        if (label.version.created != record->created) {
            return error_set(&recovery->error, ERROR_CORRUPT,
                             "%s is not the graph that catalogue.db has under that number; restore "
                             "both from one backup, or move the catalogue away and start once with "
                             "--new-catalogue on",
                             folder.text);
        }
        *emptied = label.version.emptied;
        if (label.version.emptied || !entry) {
            return true;
        }
    }
    label = label_of_version(entry && !record->emptied ? &entry->record : NULL, record);
    label_store(folder.text, &label);
    return true;
}

static bool load_version(void *row, void *context)
{
    struct version_record *record = row;
    struct recovery *recovery = context;
    struct server *server = recovery->server;
    struct graph_entry *entry = graphs_find_number(&server->model, record->graph);
    bool emptied = false;
    struct version *version = renew_label(recovery, entry, record, &emptied)
                                  ? versions_add(&server->model, record, &recovery->error)
                                  : NULL;
    if (!version) {
        memory_free(record->info);
        return false;
    }
    version->lacks_files = !folder_keep(&recovery->found[FOLDER_GRAPHS], record->number) || emptied;
    graphs_restore(entry, version);
    return true;
}

static bool check_graphs(struct server *server, struct error *error)
{
    LIST_EACH (link, &server->model.graphs.all) {
        struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        if (list_empty(&entry->versions)) {
            return error_set(error, ERROR_CORRUPT,
                             "%s is damaged: the graph %s has no version; restore it from a backup",
                             folder_catalogue_path(&server->datastore.folder).text,
                             entry->record.name);
        }
        struct graph_facts facts;
        struct error fault;
        uint64_t number = graphs_latest(entry)->record.number;
        if (graph_read_facts(folder_path(&server->datastore.folder, FOLDER_GRAPHS, number).text,
                             &facts, &fault) &&
            disks_check(&server->datastore.disks, facts.disks, &fault)) {
            entry->compaction_due = update_is_due(&facts, compaction_max_overlay(&server->runtime));
        } else {
            log_error("the graph %s of %s cannot be used: %s", entry->record.name,
                      entry->record.owner, fault.message);
        }
    }
    return true;
}

static bool load_share(void *row, void *context)
{
    const struct share_record *record = row;
    struct recovery *recovery = context;
    struct graph_entry *entry = graphs_find_number(&recovery->server->model, record->graph);
    struct graph_share *share = entry ? memory_alloc(sizeof *share) : NULL;
    if (share) {
        share->tenant = record->tenant;
        list_insert(&entry->shares, &share->link);
    }
    return share || !entry || error_memory(&recovery->error);
}

static bool account_for_job(void *record, void *context)
{
    const struct job_brief *brief = record;
    struct recovery *recovery = context;
    struct tenant *tenant = find_tenant(recovery, brief->tenant);
    if (!tenant) {
        return false;
    }
    bool ended = brief->state >= JOB_DONE;
    bool saved = (brief->has_result || !ended) &&
                 folder_keep(&recovery->found[FOLDER_RESULTS], brief->number);
    if (ended && (saved || !brief->has_result)) {
        tenant_bill_job(tenant, brief->bytes);
        return true;
    }
    folder_keep(&recovery->found[FOLDER_CHECKPOINTS], brief->number);
    text_append(&recovery->to_rerun, &brief->number, sizeof brief->number);
    return !recovery->to_rerun.failed || error_memory(&recovery->error);
}

static void rewind_record(struct job_record *record)
{
    if (record->state == JOB_DONE) {
        record->timeout = -1; /* it has already finished in time once */
    }
    memory_free(record->summary);
    record->summary = NULL;
    record->state = JOB_QUEUED;
    record->started = record->finished = 0;
    record->steps = record->resumed = record->lanes = record->bytes = 0;
    record->merged = record->spilled = record->has_result = false;
}

/* If a job's result was saved but its final row was not, the job is done. This restores the row
 * from the result's label. */
static bool note_if_saved(struct recovery *recovery, struct tenant *tenant,
                          const struct job_record *record)
{
    struct path path =
        folder_path(&recovery->server->datastore.folder, FOLDER_RESULTS, record->number);
    struct job_record done;
    bool saved = !record_ended(record) &&
                 label_load_job(path.text, record->number, &done, &(struct error){0});
    if (saved) {
        saved = done.submitted == record->submitted && !label_lacks_summary(&done) &&
                database_put_job(recovery->database, &done, &(struct error){0});
        if (saved) {
            tenant_bill_job(tenant, done.bytes);
        }
        record_free(&done);
    }
    return saved;
}

static bool keep_row(void *row, void *context)
{
    *(struct job_record *)context = *(struct job_record *)row;
    return false;
}

/* Takes over the record. */
static bool load_job(struct recovery *recovery, struct job_record *record)
{
    struct tenant *tenant = find_tenant(recovery, record->tenant);
    if (tenant && note_if_saved(recovery, tenant, record)) {
        record_free(record);
        return true;
    }
    struct version *version = NULL;
    rewind_record(record);
    if (!ingest_owns(record)) {
        version = versions_find(&recovery->server->model, record->graph_number);
        crash_isolation_update_suspicion(&recovery->server->jobs, &recovery->previous_run, record);
        record->attempts += crash_isolation_check(record, &(struct error){0});
    }
    if (tenant && (job_create(&recovery->server->jobs, tenant, record, version) ||
                   error_memory(&recovery->error))) {
        return true;
    }
    record_free(record);
    return false;
}

/* Copies the error of a database_each_* callback to `error`. Returns true if there was none. */
static bool check_callbacks(const struct recovery *recovery, struct error *error)
{
    *error = recovery->error;
    return error->kind == ERROR_NONE;
}

static bool load_jobs_to_rerun(struct recovery *recovery, struct error *error)
{
    uint64_t *numbers = (uint64_t *)recovery->to_rerun.data;
    size_t count = recovery->to_rerun.length / sizeof *numbers;
    folder_sort_numbers(&recovery->to_rerun);
    for (size_t i = 0; i < count; i++) {
        struct job_filter filter = {.number = numbers[i]};
        struct job_record record = {0};
        if (!database_each_job(recovery->database, &filter, keep_row, &record, error)) {
            return false;
        }
        if (record.number && !load_job(recovery, &record)) {
            return check_callbacks(recovery, error);
        }
    }
    return true;
}

/* On a full disk the administrator still exists, though only in memory. */
static bool create_admin(struct recovery *recovery, struct error *error)
{
    struct tenants *tenants = &recovery->server->model.tenants;
    struct tenant_record record = {
        .number = TENANT_ADMIN, .name = "admin", .weight = 1, .created = clock_wall()};
    tenants->last_number = MAX(tenants->last_number, TENANT_ADMIN);
    if (tenants->admin) {
        return true;
    }
    if (!database_put_tenant(recovery->database, &record, error)) {
        log_warning("%s", error->message);
    }
    load_tenant(&record, recovery);
    return check_callbacks(recovery, error);
}

static bool verify(struct recovery *recovery, bool *verified, struct error *error)
{
    const struct folder_listing *found = recovery->found;
    struct stat status;
    bool small =
        stat(folder_catalogue_path(&recovery->server->datastore.folder).text, &status) == 0 &&
        (uint64_t)status.st_size <= ALWAYS_VERIFIED;
    if (*verified || !(small || folder_has_leftovers(&found[FOLDER_GRAPHS]) ||
                       folder_has_leftovers(&found[FOLDER_RESULTS]))) {
        return true;
    }
    return *verified = database_verify(recovery->database, error);
}

static bool note_tombstone(void *row, void *context)
{
    const struct tombstone_record *tombstone = row;
    struct recovery *recovery = context;
    struct text *numbers =
        &recovery->deleted[tombstone->area == TOMBSTONE_VERSION ? FOLDER_GRAPHS : FOLDER_RESULTS];
    text_append(numbers, &tombstone->number, sizeof tombstone->number);
    return !numbers->failed || error_memory(&recovery->error);
}

static bool was_deleted(const struct recovery *recovery, enum folder_area area, uint64_t number)
{
    const struct text *numbers = &recovery->deleted[area];
    return numbers->length && bsearch(&number, numbers->data, numbers->length / sizeof number,
                                      sizeof number, folder_compare_numbers);
}

static bool keep_orphan_versions(struct recovery *recovery, struct error *error)
{
    struct server *server = recovery->server;
    struct folder_listing *found = &recovery->found[FOLDER_GRAPHS];
    for (uint64_t number = 0; (number = folder_next_unkept(found, number));) {
        if (was_deleted(recovery, FOLDER_GRAPHS, number) ||
            label_is_leftover(folder_path(&server->datastore.folder, FOLDER_GRAPHS, number).text)) {
            continue;
        }
        folder_keep(found, number);
        if (!orphans_add_version(&server->model, number, error)) {
            return false;
        }
    }
    return true;
}

/* Whether the result file belongs to the job in `row`, and not to another job that once had the
 * same number. */
static bool is_result_of(const struct recovery *recovery, const struct job_record *row)
{
    struct path path =
        folder_path(&recovery->server->datastore.folder, FOLDER_RESULTS, row->number);
    struct job_record labelled;
    struct error error;
    if (!label_load_job(path.text, row->number, &labelled, &error)) {
        return error.kind == ERROR_NOT_FOUND;
    }
    bool same = labelled.submitted == row->submitted;
    record_free(&labelled);
    return same;
}

/* Keeps unknown result files as orphans. A file is left to be deleted if it has a tombstone, or if
 * its job's row says that the job ended without a result. */
static bool keep_orphan_results(struct recovery *recovery, struct error *error)
{
    struct folder_listing *found = &recovery->found[FOLDER_RESULTS];
    for (uint64_t number = 0; (number = folder_next_unkept(found, number));) {
        struct job_filter filter = {.number = number};
        struct job_record record = {0};
        if (!database_each_job(recovery->database, &filter, keep_row, &record, error)) {
            return false;
        }
        bool known = record.number != 0;
        bool unwanted = known && is_result_of(recovery, &record);
        record_free(&record);
        if (!unwanted && !was_deleted(recovery, FOLDER_RESULTS, number)) {
            folder_keep(found, number);
            if (!orphans_add_result(&recovery->server->model, number, known, error)) {
                return false;
            }
        }
    }
    return true;
}

/* Keeps as orphans the files that the catalogue does not list, unless there is proof that they are
 * unwanted. */
static bool keep_orphans(struct recovery *recovery, struct error *error)
{
    struct server *server = recovery->server;
    if (!database_each_tombstone(recovery->database, note_tombstone, recovery, error) ||
        !check_callbacks(recovery, error)) {
        return false;
    }
    folder_sort_numbers(&recovery->deleted[FOLDER_GRAPHS]);
    folder_sort_numbers(&recovery->deleted[FOLDER_RESULTS]);
    server->model.graphs.last_number =
        MAX(server->model.graphs.last_number, folder_last_number(&recovery->found[FOLDER_GRAPHS]));
    server->jobs.last_number =
        MAX(server->jobs.last_number, folder_last_number(&recovery->found[FOLDER_RESULTS]));
    return keep_orphan_versions(recovery, error) && keep_orphan_results(recovery, error) &&
           orphans_announce(&server->model, error);
}

static bool load(struct recovery *recovery, struct error *error)
{
    struct server *server = recovery->server;
    struct database *database = recovery->database;
    bool verified = false;
    bool ok = verify(recovery, &verified, error);
    for (int area = 0; ok && area < FOLDER_AREAS; area++) {
        ok = folder_scan(&server->datastore.folder, (enum folder_area)area, &recovery->found[area],
                         error);
    }
    return ok &&
           database_last_numbers(database, &server->model.tenants.last_number,
                                 &server->model.graphs.last_number, &server->jobs.last_number,
                                 error) &&
           database_each_tenant(database, load_tenant, recovery, error) &&
           check_callbacks(recovery, error) && create_admin(recovery, error) &&
           database_each_graph(database, load_graph, recovery, error) &&
           check_callbacks(recovery, error) &&
           database_each_version(database, load_version, recovery, error) &&
           check_callbacks(recovery, error) && check_graphs(server, error) &&
           database_each_share(database, load_share, recovery, error) &&
           check_callbacks(recovery, error) &&
           database_each_brief(database, 0, account_for_job, recovery, error) &&
           check_callbacks(recovery, error) && verify(recovery, &verified, error) &&
           keep_orphans(recovery, error);
}

static bool put_jobs(struct database *database, void *context, struct error *error)
{
    const struct jobs *jobs = context;
    LIST_EACH (link, &jobs->all) {
        if (!database_put_job(database, &CONTAINER_OF(link, struct job, link)->record, error)) {
            return false;
        }
    }
    return true;
}

/* The jobs' suspicion must be on disk before they can crash the server again. */
static void store_attempts(struct server *server)
{
    struct error error;
    if (!catalogue_transact(&server->datastore.catalogue, put_jobs, &server->jobs, &error)) {
        log_warning("this attempt at the unfinished jobs goes uncounted: %s", error.message);
    }
}

static bool restart_job(struct server *server, struct job *job, struct error *error)
{
    if (ingest_owns(&job->record)) {
        job_release_key(job);
        return ingest_interrupted_error(&job->record, error);
    }
    if (!job->version) {
        return error_set(error, ERROR_NOT_FOUND, "its graph is no longer in the catalogue");
    }
    return crash_isolation_check(&job->record, error) &&
           (record_is_verification(&job->record)
                ? verification_start(&server->compute.verifications, job, error)
                : compute_start(&server->compute, job, error));
}

static void restart(struct server *server, bool crashed)
{
    size_t count = 0;
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        struct error error;
        if (restart_job(server, job, &error)) {
            count++;
        } else {
            job_end(job, JOB_FAILED, &error);
        }
    }
    if (count) {
        log_info("starting %zu unfinished job%s again", count, count == 1 ? "" : "s");
    }
    LIST_EACH (link, &server->model.graphs.all) {
        struct graph_entry *entry = CONTAINER_OF(link, struct graph_entry, link);
        /* A compaction may have caused the crash, so none starts until the graph's next update. */
        entry->compaction_due &= !crashed;
        graphs_release(entry);
    }
    /* These finish any deletion or removal that was interrupted. */
    LIST_EACH (link, &server->model.graphs.versions) {
        version_release(CONTAINER_OF(link, struct version, link));
    }
    LIST_EACH (link, &server->model.tenants.all) {
        if (tenant_at(link)->record.removed) {
            retention_purge_tenant(&server->jobs, tenant_at(link));
        }
    }
}

/* Removes the manifests of unfinished folders before the sweep. Otherwise a power cut during the
 * sweep could leave a manifest without its pending marker. */
static void abandon_leftovers(const struct recovery *recovery)
{
    const struct folder_listing *found = &recovery->found[FOLDER_GRAPHS];
    for (uint64_t number = 0; (number = folder_next_unkept(found, number));) {
        if (!was_deleted(recovery, FOLDER_GRAPHS, number)) {
            label_abandon(
                folder_path(&recovery->server->datastore.folder, FOLDER_GRAPHS, number).text);
        }
    }
}

bool recovery_run(struct server *server, struct error *error)
{
    struct recovery recovery = {.server = server, .database = server->datastore.catalogue.database};
    bool crashed_elsewhere = false;
    bool ok =
        load(&recovery, error) && rank_recovery_run(&server->model, &crashed_elsewhere, error);
    if (ok) {
        recovery.previous_run = run_marker_open(&server->datastore.folder);
        if (crashed_elsewhere && recovery.previous_run.ending == ENDING_KILLED) {
            recovery.previous_run.ending = ENDING_CRASHED;
        }
        ok = load_jobs_to_rerun(&recovery, error);
    }
    if (ok) {
        abandon_leftovers(&recovery);
    }
    for (int area = 0; area < FOLDER_AREAS; area++) {
        if (ok) {
            folder_sweep(&server->datastore.folder, (enum folder_area)area, &recovery.found[area]);
        }
        folder_free_listing(&recovery.found[area]);
        text_free(&recovery.deleted[area]);
    }
    if (ok) {
        disks_sweep(&server->datastore.disks, server->datastore.disks.present);
        store_attempts(server);
        catalogue_restore_reserve(&server->datastore.catalogue);
        crash_isolation_open(&server->jobs, &recovery.previous_run);
        restart(server, recovery.previous_run.ending == ENDING_CRASHED);
    }
    text_free(&recovery.to_rerun);
    return ok;
}
