#include "server/ingest/ingest_private.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/ingest/compaction.h"
#include "server/model/graph_names.h"

#define ROOM_RETRY 0.05
#define MAX_IDLE_TRIES 200
#define MAX_SOURCES 4 /* graphs that one tenant's updates keep open, also while they wait */

static struct ingest *ingest_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct ingest, work);
}

static struct ingest *ingest_at(const struct list *link)
{
    return CONTAINER_OF(link, struct ingest, link);
}

static void try_to_start(struct alarm *alarm);

static void try_again(struct ingest *ingest, double seconds)
{
    ingest->waiting = true;
    alarm_set(&ingest->ingests->runtime->alarms, &ingest->retry, seconds, try_to_start);
}

static void leave_queue(struct ingest *ingest)
{
    struct graph_entry *entry = ingest->entry;
    list_remove(&ingest->link);
    if (!list_empty(&entry->ingest_queue) && ingest_at(entry->ingest_queue.next)->waiting) {
        try_again(ingest_at(entry->ingest_queue.next), 0);
    }
    entry->quiet_since = clock_now();
    graphs_release(entry);
}

static struct job *detach_from_job(struct ingest *ingest)
{
    struct job *job = ingest->job;
    ingest_inputs_refund(&ingest->inputs);
    job->tenant->path_imports -= ingest->inputs.by_path;
    job->driver_state = NULL;
    if (ingest->source) {
        job->tenant->sources--;
        version_release(ingest->source);
    }
    /* Closes the old version. Otherwise every kept version would hold the memory of its changes. */
    if (ingest->source && ingest->made) {
        version_close(ingest->source);
    }
    if (ingest->entry) {
        leave_queue(ingest);
    }
    ingest_inputs_free(&ingest->inputs);
    text_free(&ingest->info);
    text_free(&ingest->summary);
    memory_free(ingest);
    return job;
}

static void delete_files(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    struct ingests *ingests = ingest->ingests;
    versions_close_graph(ingests->model, ingest->graph);
    versions_close_graph(ingests->model, ingest->owns_source_graph ? ingest->source_graph : NULL);
    ingest_inputs_remove_files(&ingest->inputs);
    if (ingest->in_doubt) {
        return; /* the next start finds either its row, or a folder that is still pending */
    }
    struct path folder =
        folder_path(&ingests->datastore->folder, FOLDER_GRAPHS, ingest->record.number);
    partition_sender_drop(ingests->model->sender, folder.text);
    label_abandon(folder.text);
    disks_remove_graph(&ingests->datastore->disks, folder.text);
}

bool ingest_interrupted_error(const struct job_record *record, struct error *error)
{
    if (record_is_import(record)) {
        return error_set(error, ERROR_BUSY,
                         "the server stopped during this import; import the file again");
    }
    return error_set(
        error, ERROR_BUSY,
        "the server stopped during this job, which has changed nothing; send it again");
}

static void finish_failure(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    struct error error = ingest->error;
    if (ingest->background) {
        ingest->entry->compaction_failures++;
    }
    struct job *job = detach_from_job(ingest);
    job_release_key(job);
    if (job->stopping && job->stop_state != JOB_QUEUED) {
        job_stopped(job);
        return;
    }
    if (job->stopping) {
        ingest_interrupted_error(&job->record, &error);
    }
    job_end(job, JOB_FAILED, &error);
}

static void fail(struct ingest *ingest)
{
    pool_run(&ingest->ingests->runtime->pools[POOL_FILES], &ingest->work, delete_files,
             finish_failure);
}

static void succeed(struct ingest *ingest)
{
    ingest->job->record.summary = ingest->summary.data;
    ingest->summary = (struct text){0};
    job_end(detach_from_job(ingest), JOB_DONE, NULL);
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    const struct ingest *ingest = CONTAINER_OF(query, struct ingest, query);
    return (!ingest->inputs.options.replace ||
            graph_names_store_replacement(database, &ingest->name, error)) &&
           (ingest->source || database_put_graph(database, &ingest->name, error)) &&
           database_put_version(database, &ingest->made->record, error) &&
           database_put_job(database, &ingest->done, error);
}

static void log_success(const struct ingest *ingest)
{
    const struct graph_record *name = &ingest->name;
    double seconds = clock_wall() - ingest->job->record.started;
    if (ingest->source) {
        log_write(ingest->record.base ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO,
                  "wrote version %" PRIu64 " of the graph %s of %s, %s, in %.1f s",
                  ingest->record.version, name->name, name->owner,
                  size_format(ingest->record.bytes).text, seconds);
    } else {
        log_info("imported the graph %s of %s from %s in %.1f s", name->name, name->owner,
                 size_format(ingest_inputs_bytes(&ingest->inputs)).text, seconds);
    }
}

static void store_label(struct pool_work *work)
{
    const struct ingest *ingest = ingest_of(work);
    label_store(
        folder_path(&ingest->ingests->datastore->folder, FOLDER_GRAPHS, ingest->record.number).text,
        &ingest->label);
}

static void finish_label(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    version_release(ingest->made);
    succeed(ingest);
}

static void finish_store(struct query *query, const struct error *error)
{
    struct ingest *ingest = CONTAINER_OF(query, struct ingest, query);
    struct graph_entry *entry = ingest->entry;
    if (ingest->inputs.options.replace) {
        graph_names_end_replacing(entry, !error);
    }
    if (error) {
        version_withdraw(ingest->made);
        ingest->made = NULL;
        ingest->in_doubt = database_is_in_doubt(ingest->ingests->datastore->catalogue.database);
        ingest->error = *error;
        fail(ingest);
        return;
    }
    log_success(ingest);
    ingest->made->graph = ingest->graph;
    ingest->label = label_of_version(&entry->record, &ingest->made->record);
    graphs_publish(entry, ingest->made);
    entry->state = ingest->source ? entry->state : ENTRY_READY;
    entry->compaction_due = ingest->due;
    entry->compaction_failures = ingest->record.base ? entry->compaction_failures : 0;
    ingest->job->record.version = ingest->record.version;
    pool_run(&ingest->ingests->runtime->pools[POOL_SYNC], &ingest->work, store_label, finish_label);
}

static bool dropped_error(const struct graph_entry *entry, struct error *error)
{
    return error_set(error, ERROR_NOT_FOUND,
                     "the graph '%s' was dropped or replaced meanwhile, so nothing was changed",
                     entry->record.name);
}

/* Catalogue writes keep their order, so a version that passes this check is committed before any
 * later drop of its graph. */
static bool may_commit(struct ingest *ingest)
{
    struct error *error = &ingest->error;
    if (ingest->source && ingest->entry->state != ENTRY_READY) {
        return dropped_error(ingest->entry, error);
    }
    if (ingest->source && !graph_names_check_stable(ingest->entry, error)) {
        return false;
    }
    return ingest->background
               ? compaction_check_room(ingest->owner, ingest->record.bytes, error)
               : tenant_check_output(ingest->owner, ingest->record.bytes,
                                     ingest->source ? "the version" : "the graph", error);
}

static void commit(struct ingest *ingest)
{
    ingest->record.info = ingest->info.data;
    if (!(ingest->made = versions_add(ingest->ingests->model, &ingest->record, &ingest->error))) {
        fail(ingest);
        return;
    }
    ingest->info = (struct text){0};
    version_bill(ingest->made, ingest->owner, ingest->record.bytes);
    ingest->done = ingest->job->record;
    ingest->done.version = ingest->record.version;
    ingest->done.summary = ingest->summary.data;
    ingest->done.finished = clock_wall();
    record_move(&ingest->done, JOB_DONE);
    if (ingest->inputs.options.replace) {
        graph_names_begin_replacing(ingest->entry);
    }
    catalogue_write(&ingest->ingests->datastore->catalogue, &ingest->query, store, finish_store);
}

static void conclude(struct ingest *ingest)
{
    const struct job *job = ingest->job;
    if (!ingest->ok || (job->stopping && job->stop_state != JOB_QUEUED) || !may_commit(ingest)) {
        fail(ingest);
    } else if (ingest->wrote) {
        commit(ingest);
    } else {
        succeed(ingest);
    }
}

static void finish_admission(struct query *query, const struct error *error)
{
    (void)error;
    conclude(CONTAINER_OF(query, struct ingest, query));
}

static void finish_work(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    const struct job *job = ingest->job;
    ingest_return_thread(ingest);
    if (ingest->needs_retry && !job->stopping) {
        ingest->proved_large |= ingest->small;
        ingest->failed_memory = ingest->small ? 0 : ingest->importer.memory;
        ingest->control.phase = ingest->small ? "waiting for a thread" : "waiting for more memory";
        ingest->control.permille = 0;
        try_to_start(&ingest->retry);
        return;
    }
    ingest_inputs_refund(&ingest->inputs);
    ingest->job->record.warnings = ingest->warnings;
    /* The commit waits for the job's first row. If that write fails, the client gets an error, and
     * the job must not commit. */
    if (job->acknowledged) {
        conclude(ingest);
    } else {
        catalogue_await_writes(&ingest->ingests->datastore->catalogue, &ingest->query,
                               finish_admission);
    }
}

static void wait_for_memory(struct ingest *ingest)
{
    struct ingests *ingests = ingest->ingests;
    struct engine_stats stats;
    engine_stats(ingests->runtime->engine, &stats);
    bool idle = ingests->running == 0 && stats.jobs_running == 0;
    /* Closing graphs empties the buffer, so that is done only when no running work could free
     * memory. */
    if (idle) {
        versions_close_idle(ingests->model);
    }
    /* The memory may be held by the ingest's own source graph, which must stay open. So the retries
     * are limited. */
    ingest->idle_tries = idle && ingest->source_graph ? ingest->idle_tries + 1 : 0;
    if (ingest->idle_tries < MAX_IDLE_TRIES) {
        try_again(ingest, ROOM_RETRY);
        return;
    }
    error_set(&ingest->error, ERROR_QUOTA,
              "it needs %s of memory, and the open graph leaves %s; raise --memory",
              size_format(ingest->importer.memory).text,
              size_format(budget_available(&ingests->runtime->budget)).text);
    fail(ingest);
}

static void open_source(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    ingest->source_graph = version_open(ingest->source, &ingest->open_later, &ingest->error);
    ingest->owns_source_graph = ingest->source_graph != NULL;
}

static void finish_opening(struct pool_work *work)
{
    struct ingest *ingest = ingest_of(work);
    if (ingest->job->stopping) {
        fail(ingest);
    } else if (ingest->source_graph) {
        try_to_start(&ingest->retry);
    } else if (ingest->open_later) {
        wait_for_memory(ingest);
    } else {
        error_prefix(&ingest->error, "cannot open the graph '%s'", ingest->name.name);
        fail(ingest);
    }
}

static bool may_take_source(const struct ingest *ingest)
{
    return ingest->inputs.purpose == INGEST_IMPORT || ingest->source ||
           ingest->job->tenant->sources < MAX_SOURCES;
}

/* Retains the version that the ingest changes. Returns whether that version is open; true for an
 * import, which has none. */
static bool take_source(struct ingest *ingest)
{
    if (ingest->inputs.purpose == INGEST_IMPORT) {
        return true;
    }
    if (!ingest->source) {
        ingest->source = graphs_latest(ingest->entry);
        ingest->job->record.version = ingest->source->record.version;
        ingest->job->tenant->sources++;
        version_retain(ingest->source);
    }
    ingest->source_graph = ingest->source_graph ? ingest->source_graph : ingest->source->graph;
    return ingest->source_graph != NULL;
}

static void try_to_start(struct alarm *alarm)
{
    struct ingest *ingest = CONTAINER_OF(alarm, struct ingest, retry);
    struct ingests *ingests = ingest->ingests;
    ingest->waiting = false;
    ingest->lacks_thread = !ingest_choose_thread(ingest) || !may_take_source(ingest);
    if (ingest->inputs.purpose == INGEST_UPDATE && ingest->entry->state != ENTRY_DROPPED &&
        !ingest_check_version(&ingest->inputs, ingest->entry, &ingest->error)) {
        fail(ingest);
    } else if (ingest->lacks_thread || !crash_isolation_allows(ingest->job)) {
        try_again(ingest, ROOM_RETRY);
    } else if (!take_source(ingest)) {
        pool_run(&ingests->runtime->pools[POOL_LOOKUP], &ingest->work, open_source, finish_opening);
    } else if (!ingest_reserve_memory(ingest)) {
        wait_for_memory(ingest);
    } else {
        struct pool *pool = ingest_take_thread(ingest);
        ingest->job->record.memory = ingest->importer.memory;
        job_mark_running(ingest->job, clock_wall());
        pool_run(pool, &ingest->work, ingest_work, finish_work);
    }
}

static bool is_first(const struct ingest *ingest)
{
    return !ingest->entry || ingest->entry->ingest_queue.next == &ingest->link;
}

static void refresh(struct job *job, struct job_activity *activity)
{
    struct ingest *ingest = job->driver_state;
    char *reason = activity->waiting;
    size_t size = sizeof activity->waiting;
    activity->phase = atomic_load(&ingest->control.phase);
    activity->fraction = atomic_load(&ingest->control.permille) / 1000.0;
    if (!is_first(ingest)) {
        bool update = ingest_at(ingest->link.previous)->inputs.purpose == INGEST_UPDATE;
        snprintf(reason, size, "for %s to end",
                 update ? "an earlier update of the graph" : "the graph's compaction");
    } else if (!crash_isolation_allows(job)) {
        snprintf(reason, size, CRASH_ISOLATION_WAITING);
    } else if (ingest->lacks_thread) {
        snprintf(reason, size, "for another import to end");
    } else if (!ingest->importer.memory) {
        snprintf(reason, size, "for its graph to be opened");
    } else {
        snprintf(reason, size, "for memory: it needs %s; %s is free",
                 size_format(ingest->importer.memory).text,
                 size_format(budget_available(&ingest->ingests->runtime->budget)).text);
    }
}

static void stop(struct job *job)
{
    struct ingest *ingest = job->driver_state;
    atomic_store(&ingest->control.cancel, true);
    if (ingest->waiting) {
        ingest->waiting = false;
        alarm_clear(&ingest->ingests->runtime->alarms, &ingest->retry);
        fail(ingest);
    }
}

void ingest_drive(struct ingest *ingest)
{
    static const struct job_driver driver = {refresh, stop, NULL};
    ingest->job->driver = &driver;
    ingest->job->driver_state = ingest;
    if (ingest->entry) {
        list_insert(&ingest->entry->ingest_queue, &ingest->link);
    }
    if (is_first(ingest)) {
        try_to_start(&ingest->retry);
        return;
    }
    ingest->waiting = true;
    struct ingest *first = ingest_at(ingest->entry->ingest_queue.next);
    if (first->background && ingest->inputs.purpose == INGEST_UPDATE &&
        first->control.permille < COMPACTION_NO_CANCEL_PERMILLE) {
        job_stop(first->job, JOB_CANCELLED, NULL);
    }
}

/* Stops the ingests that are queued for a graph that was dropped. */
static void fail_ingests(struct graph_entry *entry)
{
    struct error error;
    dropped_error(entry, &error);
    LIST_EACH (link, &entry->ingest_queue) {
        bool background = ingest_at(link)->background;
        job_stop(ingest_at(link)->job, background ? JOB_CANCELLED : JOB_FAILED,
                 background ? NULL : &error);
    }
}

void ingests_init(struct ingests *ingests, struct jobs *jobs)
{
    ingests->runtime = jobs->runtime;
    ingests->datastore = jobs->datastore;
    ingests->model = jobs->model;
    ingests->jobs = jobs;
    ingests->model->graphs.fail_ingests = fail_ingests;
}
