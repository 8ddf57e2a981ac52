#include "server/server.h"

#include <signal.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "server/output.h"
#include "server/recovery.h"

#define PATROL_SECONDS 1
#define IDLE_GRAPHS 64 /* kept open */

static void patrol(struct alarm *alarm)
{
    struct server *server = CONTAINER_OF(alarm, struct server, patrol);
    listener_patrol(server);
    /* Jobs that wait while none runs may be waiting for the memory of idle graphs. */
    struct engine_stats stats;
    engine_stats(server->engine, &stats);
    bool stalled = stats.jobs_queued > 0 && stats.jobs_running == 0;
    graphs_close_idle(server, stalled && server->was_stalled ? 0 : IDLE_GRAPHS);
    server->was_stalled = stalled;
    alarm_set(&server->alarms, alarm, PATROL_SECONDS, patrol);
}

static void close_handle(uv_handle_t *handle, void *context)
{
    (void)context;
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

/* Closing a connection makes further tasks, so this comes twice: for them, then for the rest. */
static void on_drained(struct mailbox *mailbox)
{
    struct server *server = CONTAINER_OF(mailbox, struct server, mailbox);
    if (list_empty(&server->listener.connections)) {
        uv_walk(&server->loop, close_handle, NULL);
    }
    LIST_EACH (link, &server->listener.connections) {
        connection_close(CONTAINER_OF(link, struct connection, link));
    }
}

/* Unfinished jobs are left for the next start. All that was promised is still written: rows of the
 * catalogue, results, and the replies that waited for those. */
static void begin_stop(struct task *task)
{
    struct server *server = CONTAINER_OF(task, struct server, stop);
    server->mailbox.emptied = on_drained;
    alarm_clear(&server->alarms, &server->patrol);
    LIST_EACH (link, &server->listener.connections) {
        connection_abandon_parked(CONTAINER_OF(link, struct connection, link));
    }
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        job_stop(job, JOB_QUEUED, NULL);
        if (job->output) {
            output_hurry(job->output);
        }
    }
}

static void stop(struct server *server)
{
    if (!server->stopping) {
        server->stopping = true;
        listener_close(server);
        mailbox_defer(&server->mailbox, &server->stop, begin_stop);
    }
}

static void on_signal(uv_signal_t *handle, int number)
{
    log_info("stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    stop(handle->data);
}

static bool watch_signals(struct server *server, struct error *error)
{
    static const int numbers[COUNT_OF(server->signals)] = {SIGTERM, SIGINT};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        int code = uv_signal_init(&server->loop, &server->signals[i]);
        server->signals[i].data = server;
        code = code ? code : uv_signal_start(&server->signals[i], on_signal, numbers[i]);
        if (code != 0) {
            return error_system(error, -code, "cannot watch for signals");
        }
    }
    return true;
}

static bool start_pools(struct server *server, struct error *error)
{
    unsigned threads = server->settings->engine.threads;
    const struct {
        const char *name;
        unsigned threads;
        int niceness;
    } plans[POOL_KINDS] = {
        [POOL_LOOKUP] = {"lookup", MAX(threads / 4, 3), 0},
        [POOL_ROWS] = {"rows", MAX(threads / 2, 2), 0},
        /* Nobody waits for a save, so it gives way to the jobs that are still running. */
        [POOL_SAVE] = {"save", threads / 8 + 1, 10},
        [POOL_FILES] = {"files", 1, 0},
        [POOL_IMPORT] = {"import", IMPORT_THREADS, 0},
    };
    for (size_t i = 0; i < POOL_KINDS; i++) {
        if (!pool_start(&server->pools[i], &server->mailbox, plans[i].name, plans[i].threads,
                        plans[i].niceness, error)) {
            return false;
        }
    }
    return true;
}

static bool start(struct server *server, struct error *error)
{
    const struct settings *settings = server->settings;
    if (!watch_signals(server, error) || !folder_open(&server->folder, settings->data, error) ||
        !catalogue_open(&server->catalogue, folder_catalogue_path(&server->folder).text,
                        &server->mailbox, error) ||
        !(server->engine = engine_start(&settings->engine, &server->budget, error)) ||
        !start_pools(server, error) || !recovery_run(server, error) ||
        !listener_open(server, error)) {
        return false;
    }
    alarm_set(&server->alarms, &server->patrol, PATROL_SECONDS, patrol);
    log_info("graphshared %s serves %s on %s%s%s", GRAPHSHARE_VERSION, settings->data,
             settings->socket, *server->listener.address ? " and " : "", server->listener.address);
    log_info("%u threads, %s; memory %s, of which %s is the buffer and %s for jobs",
             settings->engine.threads, cpu_simd_name(settings->engine.simd),
             size_format(settings->memory).text, size_format(settings->engine.buffer_size).text,
             size_format(settings->budget).text);
    return true;
}

static bool serve(struct server *server, struct error *error)
{
    alarms_open(&server->alarms, &server->loop);
    listener_init(server);
    /* A failed start winds down through the loop too, since it may have queued work. */
    bool started = start(server, error);
    if (!started) {
        stop(server);
    }
    uv_run(&server->loop, UV_RUN_DEFAULT);

    for (size_t i = 0; i < POOL_KINDS; i++) {
        pool_stop(&server->pools[i]);
    }
    jobs_free(server);
    graphs_free(server);
    if (server->engine) {
        engine_stop(server->engine);
    }
    catalogue_close(&server->catalogue);
    folder_close(&server->folder);
    return started;
}

bool server_run(const struct settings *settings, struct error *error)
{
    struct server *server = memory_zeroed(1, sizeof *server);
    if (!server) {
        return error_memory(error);
    }
    server->settings = settings;
    server->started = clock_now();
    server->folder.lock = -1;
    server->budget.limit = settings->budget;
    server->traffic.limit = settings->traffic;
    list_init(&server->graphs.all);
    list_init(&server->outputs);
    jobs_init(&server->jobs);

    int code = uv_loop_init(&server->loop);
    bool ok = code == 0 || error_system(error, -code, "cannot start the event loop");
    if (ok) {
        ok = mailbox_open(&server->mailbox, &server->loop, error) && serve(server, error);
        uv_loop_close(&server->loop);
    }
    memory_free(server);
    return ok;
}
