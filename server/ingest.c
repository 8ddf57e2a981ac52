#include "server/ingest.h"

#include <inttypes.h>
#include <malloc.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/server.h"
#include "server/summary.h"

#define ROOM_RETRY 0.05

struct ingest {
    struct server *server;
    struct job *job;
    struct ingest_source source;
    struct graph_record record;
    struct alarm retry; /* set while it waits to start */
    uint64_t memory;    /* what it has reserved, or waits for */
    struct import_control control;
    struct task task;
    struct query query;

    bool ok;
    struct error error;
    struct graph *graph;
    struct text info;
    struct text summary;
    struct job_record done; /* the job's row, borrowing its strings */
};

static struct ingest *ingest_of(struct task *task)
{
    return CONTAINER_OF(task, struct ingest, task);
}

static struct path graph_path(const struct ingest *ingest)
{
    return folder_path(&ingest->server->folder, FOLDER_GRAPHS, ingest->record.number);
}

void ingest_remove_files(const struct folder *folder, const struct ingest_source *source)
{
    for (int part = 0; part < INGEST_PARTS; part++) {
        folder_remove(folder_path(folder, FOLDER_UPLOADS, source->files[part].number).text);
    }
}

/* Leaving the entry now, rather than when the job settles, frees a failed import's name. */
static struct job *let_go(struct ingest *ingest)
{
    struct job *job = ingest->job;
    graphs_leave(job->entry);
    job->entry = NULL;
    job->work = NULL;
    text_free(&ingest->info);
    text_free(&ingest->summary);
    memory_free(ingest);
    return job;
}

static void delete_files(struct task *task)
{
    struct ingest *ingest = ingest_of(task);
    graph_release(ingest->graph);
    ingest_remove_files(&ingest->server->folder, &ingest->source);
    folder_remove(graph_path(ingest).text);
}

static void finish_failure(struct task *task)
{
    struct error error = ingest_of(task)->error;
    struct job *job = let_go(ingest_of(task));
    if (job->stopping && job->stop_state != JOB_QUEUED) {
        job_stopped(job);
        return;
    }
    if (job->stopping) {
        ingest_interrupted_error(&error);
    }
    job_end(job, JOB_FAILED, &error);
}

static void fail(struct ingest *ingest)
{
    pool_run(&ingest->server->pools[POOL_FILES], &ingest->task, delete_files, finish_failure);
}

static bool store(struct query *query, struct database *database, struct error *error)
{
    const struct ingest *ingest = CONTAINER_OF(query, struct ingest, query);
    return database_put_graph(database, &ingest->record, error) &&
           database_put_job(database, &ingest->done, error);
}

static void finish_store(struct query *query, const struct error *error)
{
    struct ingest *ingest = CONTAINER_OF(query, struct ingest, query);
    struct job *job = ingest->job;
    if (error) {
        ingest->error = *error;
        fail(ingest);
        return;
    }
    log_info("imported the graph %s from %s in %.1f s", ingest->record.name,
             size_format(ingest->source.bytes).text, clock_wall() - job->record.started);
    job->entry->record = ingest->record;
    job->entry->graph = ingest->graph;
    job->entry->state = ENTRY_READY;
    job->record.version = ingest->record.version;
    job->record.summary = ingest->summary.data;
    ingest->info = ingest->summary = (struct text){0};
    job_end(let_go(ingest), JOB_DONE, NULL);
}

static void finish_import(struct task *task)
{
    struct ingest *ingest = ingest_of(task);
    const struct job *job = ingest->job;
    ingest->server->imports_running--;
    if (!ingest->ok || (job->stopping && job->stop_state != JOB_QUEUED)) {
        fail(ingest);
        return;
    }
    ingest->record.info = ingest->info.data;
    ingest->done = job->record;
    ingest->done.version = ingest->record.version;
    ingest->done.summary = ingest->summary.data;
    ingest->done.finished = clock_wall();
    record_move(&ingest->done, JOB_DONE);
    catalogue_write(&ingest->server->catalogue, &ingest->query, store, finish_store);
}

static bool describe(struct ingest *ingest, const char *folder, const struct import_report *report)
{
    struct ids *ids = ids_open(folder, &ingest->error);
    bool ok = ids && summary_put_import(&ingest->info, &ingest->summary, &ingest->record, report,
                                        ids, &ingest->error);
    ids_release(ids);
    ingest->record.version = report->facts.version;
    /* This only spares the first job the wait, so a failure is left for that job to meet. */
    struct error ignored;
    ingest->graph = ok ? graph_open(folder, &ingest->server->budget, &ignored) : NULL;
    return ok;
}

static void run_import(struct task *task)
{
    struct ingest *ingest = ingest_of(task);
    struct server *server = ingest->server;
    const struct ingest_source *source = &ingest->source;
    const struct ingest_file *edges = &source->files[INGEST_EDGES];
    const struct ingest_file *vertices = &source->files[INGEST_VERTICES];
    struct path edges_path = folder_path(&server->folder, FOLDER_UPLOADS, edges->number);
    struct path vertices_path = folder_path(&server->folder, FOLDER_UPLOADS, vertices->number);
    struct path folder = graph_path(ingest);
    struct import_options options = {
        .edges = {edges_path.text, edges->name},
        .vertices = {vertices->present ? vertices_path.text : NULL, vertices->name},
        .format = *source->format ? source->format : NULL,
        .direction = source->direction,
        .folder = folder.text,
        .memory = ingest->memory,
        .threads = server->settings->engine.threads,
    };
    struct import_report report;
    ingest->ok = import_run(&options, &ingest->control, &report, &ingest->error);
    /* Freed memory must have left the resident set before it is promised to others. */
    malloc_trim(0);
    budget_release(&server->budget, ingest->memory);
    ingest_remove_files(&server->folder, source);
    ingest->ok = ingest->ok && describe(ingest, folder.text, &report);
}

/* Half the budget at most, so that jobs go on; less will do if that much is not free. */
static bool reserve_memory(struct ingest *ingest)
{
    struct budget *budget = &ingest->server->budget;
    uint64_t useful = import_useful_memory(ingest->source.bytes);
    uint64_t most = MAX(MIN(useful, budget->limit / 2), IMPORT_MIN_MEMORY);
    uint64_t least = MAX(most / 8, IMPORT_MIN_MEMORY);
    uint64_t available = budget_available(budget);
    ingest->memory = CLAMP(available, least, most);
    return budget_reserve(budget, ingest->memory);
}

static void try_to_start(struct alarm *alarm)
{
    struct ingest *ingest = CONTAINER_OF(alarm, struct ingest, retry);
    struct server *server = ingest->server;
    bool has_thread = server->imports_running < IMPORT_THREADS;
    if (has_thread && reserve_memory(ingest)) {
        server->imports_running++;
        ingest->job->record.memory = ingest->memory;
        job_mark_running(ingest->job, clock_wall());
        pool_run(&server->pools[POOL_IMPORT], &ingest->task, run_import, finish_import);
        return;
    }
    /* Closing graphs empties the buffer, so it waits until nothing else would bring room. */
    struct engine_stats stats;
    engine_stats(server->engine, &stats);
    if (server->imports_running == 0 && stats.jobs_running == 0) {
        graphs_close_idle(server, 0);
    }
    alarm_set(&server->alarms, alarm, ROOM_RETRY, try_to_start);
}

static void refresh(struct job *job, struct job_activity *activity)
{
    struct ingest *ingest = job->work;
    activity->phase = atomic_load(&ingest->control.phase);
    activity->fraction = atomic_load(&ingest->control.permille) / 1000.0;
    if (ingest->server->imports_running >= IMPORT_THREADS) {
        snprintf(activity->waiting, sizeof activity->waiting, "for another import to end");
    } else {
        snprintf(activity->waiting, sizeof activity->waiting, "for memory: it needs %s; %s is free",
                 size_format(ingest->memory).text,
                 size_format(budget_available(&ingest->server->budget)).text);
    }
}

static void stop(struct job *job)
{
    struct ingest *ingest = job->work;
    atomic_store(&ingest->control.cancel, true);
    if (alarm_is_set(&ingest->server->alarms, &ingest->retry)) {
        alarm_clear(&ingest->server->alarms, &ingest->retry);
        fail(ingest);
    }
}

bool ingest_check_memory(const struct server *server, struct error *error)
{
    return server->budget.limit >= IMPORT_MIN_MEMORY ||
           error_set(error, ERROR_QUOTA,
                     "an import needs %s, but the limit is %s; raise --memory or lower --buffer",
                     size_format(IMPORT_MIN_MEMORY).text, size_format(server->budget.limit).text);
}

static char *describe_options(const struct ingest_source *source)
{
    struct text out = {0};
    json_open_object(&out, NULL);
    json_put_string(&out, "file", source->files[INGEST_EDGES].name);
    if (source->files[INGEST_VERTICES].present) {
        json_put_string(&out, "vertices_file", source->files[INGEST_VERTICES].name);
    }
    if (*source->format) {
        json_put_string(&out, "format", source->format);
    }
    if (source->direction != IMPORT_DIRECTION_AUTO) {
        json_put_flag(&out, "directed", source->direction == IMPORT_DIRECTED);
    }
    json_close_object(&out);
    if (out.failed) {
        text_free(&out);
    }
    return out.data;
}

static struct job *create_job(struct ingest *ingest)
{
    struct job_record record = {
        .graph_number = ingest->record.number,
        .version = 1,
        .algorithm = IMPORT_ALGORITHM,
        .params = describe_options(&ingest->source),
        .timeout = -1,
        .submitted = clock_wall(),
    };
    memcpy(record.owner, ingest->record.owner, NAME_SIZE);
    memcpy(record.graph, ingest->record.name, NAME_SIZE);
    struct graph_entry *entry = graphs_add(ingest->server, &ingest->record, ENTRY_IMPORTING);
    struct job *job = entry && record.params ? job_create(ingest->server, &record, entry) : NULL;
    if (entry) {
        graphs_leave(entry);
    }
    if (!job) {
        record_free(&record);
    }
    return job;
}

bool ingest_start(struct call *call, const struct ingest_source *source, struct error *error)
{
    static const struct job_driver driver = {refresh, stop};
    struct server *server = call->server;
    if (!graphs_check_name(server, call->owner, source->graph, error) ||
        !jobs_check_room(server, error)) {
        return false;
    }
    struct ingest *ingest = memory_zeroed(1, sizeof *ingest);
    if (!ingest) {
        return error_memory(error);
    }
    ingest->server = server;
    ingest->source = *source;
    ingest->record.number = ++server->graphs.last_number;
    snprintf(ingest->record.owner, NAME_SIZE, "%s", call->owner);
    memcpy(ingest->record.name, source->graph, NAME_SIZE);
    struct job *job = ingest->job = create_job(ingest);
    if (!job) {
        memory_free(ingest);
        return error_memory(error);
    }
    job->driver = &driver;
    job->work = ingest;
    try_to_start(&ingest->retry);
    job_await(job, call, JOB_ON_DISK, -1);
    job_admit(job);
    return true;
}
