#include "server/recovery.h"

#include <errno.h>
#include <unistd.h>

#include "base/bitmap.h"
#include "base/log.h"
#include "base/memory.h"
#include "server/compute.h"
#include "server/ingest.h"
#include "server/server.h"

struct recovery {
    struct server *server;
    uint64_t *graphs; /* bitmaps of the numbers whose files stay */
    uint64_t *results;
    bool ok;
};

static bool load_graph(struct graph_record *record, void *context)
{
    struct recovery *recovery = context;
    struct server *server = recovery->server;
    recovery->ok = graphs_add(server, record, record->dropped ? ENTRY_DROPPED : ENTRY_READY);
    if (!recovery->ok) {
        memory_free(record->info);
        return false;
    }
    if (record->number <= server->graphs.last_number) {
        bitmap_set(recovery->graphs, record->number);
    }
    struct graph_facts facts;
    struct error error;
    struct path path = folder_path(&server->folder, FOLDER_GRAPHS, record->number);
    if (!record->dropped && !graph_read_facts(path.text, &facts, &error)) {
        log_error("the graph %s cannot be used: %s", record->name, error.message);
    }
    return true;
}

static bool result_is_lost(const struct server *server, const struct job_record *record)
{
    struct path path = folder_path(&server->folder, FOLDER_RESULTS, record->number);
    return access(path.text, F_OK) != 0 && errno == ENOENT;
}

static void rewind_record(struct job_record *record)
{
    if (record->state == JOB_DONE) {
        record_move(record, JOB_QUEUED);
        record->timeout = -1; /* which it has met once */
    }
    memory_free(record->summary);
    record->summary = NULL;
    record->state = JOB_QUEUED;
    record->started = record->finished = 0;
    record->steps = record->lanes = 0;
    record->merged = false;
}

static bool load_job(struct job_record *record, void *context)
{
    struct recovery *recovery = context;
    struct server *server = recovery->server;
    bool has_result = record->state == JOB_DONE && !record_is_import(record);
    if (record_ended(record) && !(has_result && result_is_lost(server, record))) {
        if (has_result && record->number <= server->jobs.last_number) {
            bitmap_set(recovery->results, record->number);
        }
        record_free(record);
        return true;
    }
    rewind_record(record);
    struct graph_entry *entry =
        record_is_import(record) ? NULL : graphs_find_number(server, record->graph_number);
    recovery->ok = job_create(server, record, entry);
    if (!recovery->ok) {
        record_free(record);
    }
    return recovery->ok;
}

static bool restart_job(struct job *job, struct error *error)
{
    if (record_is_import(&job->record)) {
        return ingest_interrupted_error(error);
    }
    return job->entry
               ? compute_start(job, error)
               : error_set(error, ERROR_NOT_FOUND, "its graph is no longer in the catalogue");
}

static void restart(struct server *server)
{
    size_t count = 0;
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        struct error error;
        if (restart_job(job, &error)) {
            count++;
        } else {
            job_end(job, JOB_FAILED, &error);
        }
    }
    if (count) {
        log_info("starting %zu unfinished job%s again", count, count == 1 ? "" : "s");
    }
    /* This finishes any drop that was interrupted. */
    LIST_EACH (link, &server->graphs.all) {
        graphs_leave(CONTAINER_OF(link, struct graph_entry, link));
    }
}

bool recovery_run(struct server *server, struct error *error)
{
    struct database *database = server->catalogue.database;
    if (!database_last_numbers(database, &server->graphs.last_number, &server->jobs.last_number,
                               error)) {
        return false;
    }
    uint64_t graph_end = server->graphs.last_number + 1;
    uint64_t job_end = server->jobs.last_number + 1;
    struct recovery recovery = {
        .server = server,
        .graphs = memory_zeroed(1, bitmap_bytes(graph_end)),
        .results = memory_zeroed(1, bitmap_bytes(job_end)),
    };
    recovery.ok = recovery.graphs && recovery.results;
    bool ok = (!recovery.ok || database_each_graph(database, load_graph, &recovery, error)) &&
              (!recovery.ok ||
               database_each_job(database, &(struct job_filter){0}, load_job, &recovery, error)) &&
              (recovery.ok || error_memory(error));
    if (ok) {
        folder_sweep(&server->folder, FOLDER_UPLOADS, NULL, 0);
        folder_sweep(&server->folder, FOLDER_GRAPHS, recovery.graphs, graph_end);
        folder_sweep(&server->folder, FOLDER_RESULTS, recovery.results, job_end);
        restart(server);
    }
    memory_free(recovery.graphs);
    memory_free(recovery.results);
    return ok;
}
