#include "server/daemon/lifecycle.h"

#include <unistd.h>

#include "algorithms/plugins.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/space.h"
#include "server/api/dispatch.h"
#include "server/compute/summary_budget.h"
#include "server/daemon/daemon_private.h"
#include "server/ingest/compaction.h"
#include "server/metrics/http.h"
#include "server/metrics/metrics.h"
#include "server/model/metadata_budget.h"
#include "server/recovery/recovery.h"

#define TICK_SECONDS 1

static void tick(struct alarm *alarm)
{
    struct server *server = &CONTAINER_OF(alarm, struct daemon, tick)->server;
    listener_tick(&server->listener);
    checkpoints_tick(&server->jobs);
    top_rows_cache_tick(&server->compute.top_rows_cache, &server->runtime.pools[POOL_FILES]);
    waitlist_advance(&server->compute.waitlists);
    metadata_budget_tick(&server->model);
    versions_clean_up(&server->model);
    compaction_tick(&server->ingests);
    disks_watch_tick(&server->model);
    metrics_tick(server);
    housekeeping_tick(&server->datastore);
    space_set_floor(server->runtime.settings->min_free); /* a reload may have changed it */
    /* Jobs that wait while none runs may be waiting for the memory of idle graphs. */
    struct engine_stats stats;
    engine_stats(server->runtime.engine, &stats);
    bool stalled = stats.jobs_queued > 0 && stats.jobs_running == 0;
    (stalled && daemon_of(server)->was_stalled ? versions_close_idle
                                               : versions_trim_idle)(&server->model);
    daemon_of(server)->was_stalled = stalled;
    alarm_set(&server->runtime.alarms, alarm, TICK_SECONDS, tick);
}

static bool start_pools(struct server *server, struct error *error)
{
    unsigned threads = server->runtime.settings->engine.threads;
    const struct {
        const char *name;
        unsigned threads;
        int niceness;
    } plans[POOL_KINDS] = {
        [POOL_LOOKUP] = {"lookup", MAX(threads / 4, 3), 0},
        [POOL_ROWS] = {"rows", MAX(threads / 2, 2), 0},
        /* Nobody waits for a save, so it gives way to the jobs that are still running. */
        [POOL_SAVE] = {"save", threads / 8 + 1, 10},
        /* The file system commits syncs that arrive together as one. */
        [POOL_SYNC] = {"sync", 4, 0},
        [POOL_FILES] = {"files", 1, 0},
        /* An import's worker threads inherit this niceness, so they get a quarter of a core that a
         * job also wants. */
        [POOL_IMPORT] = {"import", IMPORT_THREADS, 5},
        [POOL_UPDATE] = {"update", UPDATE_THREADS, 0},
        [POOL_VERIFY] = {"verify", VERIFY_THREADS, 10},
    };
    for (size_t i = 0; i < POOL_KINDS; i++) {
        if (!pool_start(&server->runtime.pools[i], &server->runtime.mailbox, plans[i].name,
                        plans[i].threads, plans[i].niceness, error)) {
            return false;
        }
    }
    descriptors_divide(&server->model,
                       TOP_ROWS_CACHE_MOST_IDLE +
                           (*server->runtime.settings->metrics ? HTTP_CONNECTIONS : 0));
    return true;
}

static bool start_engine(struct server *server, struct error *error)
{
    struct engine_config config = server->runtime.settings->engine;
    /* A disk keeps its number when other disks are removed, so the engine may need more read queues
     * than there are data folders. */
    uint64_t planned = engine_fixed_memory(&config);
    config.disks =
        MAX(config.disks, 32U - (unsigned)__builtin_clz(server->datastore.disks.given | 1));
    server->runtime.budget.limit -=
        MIN(engine_fixed_memory(&config) - planned, server->runtime.budget.limit);
    daemon_of(server)->scratch = folder_area_path(&server->datastore.folder, FOLDER_CHECKPOINTS);
    config.scratch = daemon_of(server)->scratch.text;
    mpi_world_configure(server->model.world, &config);
    server->runtime.engine = engine_start(&config, &server->runtime.budget, error);
    return server->runtime.engine != NULL;
}

static bool open_catalogue(struct server *server, struct error *error)
{
    if ((!server->runtime.settings->new_catalogue &&
         !folder_check_catalogue(&server->datastore.folder, error)) ||
        !catalogue_open(&server->datastore.catalogue, &server->datastore.folder,
                        &server->runtime.mailbox, error)) {
        return false;
    }
    database_limit_summaries(server->datastore.catalogue.database,
                             summary_budget_stored_limit(&server->runtime));
    return true;
}

static bool start(struct server *server, struct error *error)
{
    const struct settings *settings = server->runtime.settings;
    space_set_floor(settings->min_free);
    if (!signals_open(server, error) ||
        (*settings->plugins && !plugins_load(settings->plugins, error)) ||
        !disks_open(&server->datastore.disks, &server->datastore.folder, &settings->data, error) ||
        !open_catalogue(server, error) || !start_engine(server, error) ||
        !start_pools(server, error) || !metrics_open(server, error) ||
        !recovery_run(server, error) || !listener_open(&server->listener, error)) {
        return false;
    }
    alarm_set(&server->runtime.alarms, &daemon_of(server)->tick, TICK_SECONDS, tick);
    retention_run_soon(&server->jobs);
    log_info("graphshared %s serves %s on %s%s%s", GRAPHSHARE_VERSION,
             server->datastore.folder.root, settings->socket,
             *server->listener.address ? " and " : "", server->listener.address);
    log_info("%u threads, %s; memory %s, of which %s is the buffer and %s for jobs",
             settings->engine.threads, cpu_simd_name(settings->engine.simd),
             size_format(settings->memory).text, size_format(settings->engine.buffer_size).text,
             size_format(server->runtime.budget.limit).text);
    service_notify_ready(&daemon_of(server)->notify);
    return true;
}

static bool serve(struct server *server, struct error *error)
{
    alarms_open(&server->runtime.alarms, &server->runtime.loop);
    listener_init(&server->listener, &server->model, &server->counters, dispatch_handler(server));
    /* A failed start winds down through the loop too, since it may have queued work. */
    bool started = start(server, error);
    if (!started) {
        signals_stop_server(server);
    }
    uv_run(&server->runtime.loop, UV_RUN_DEFAULT);

    service_notify_close(&daemon_of(server)->notify);
    for (size_t i = 0; i < POOL_KINDS; i++) {
        pool_stop(&server->runtime.pools[i]);
    }
    metrics_close(server);
    top_rows_cache_free(&server->compute.top_rows_cache);
    jobs_free(&server->jobs);
    model_free(&server->model);
    if (server->runtime.engine) {
        engine_stop(server->runtime.engine);
    }
    partition_sender_close(&server->sender);
    catalogue_close(&server->datastore.catalogue);
    run_marker_close(&server->datastore.folder);
    disks_close(&server->datastore.disks);
    folder_close(&server->datastore.folder);
    return started;
}

bool lifecycle_run(const struct settings *settings, const struct mpi_world *world,
                   struct error *error)
{
    struct daemon *daemon = memory_zeroed(1, sizeof *daemon);
    if (!daemon) {
        return error_memory(error);
    }
    struct server *server = &daemon->server;
    daemon->in_force = *settings;
    server->runtime.settings = &daemon->in_force;
    server->runtime.uid = geteuid();
    server->runtime.started = clock_now();
    server->datastore.folder.lock = -1;

    partition_sender_init(&server->sender, world);
    server->runtime.budget.limit = world->least_budget;
    server->runtime.io_budget.limit = settings->io_budget;
    model_init(&server->model, &server->runtime, &server->datastore, world, &server->sender);
    jobs_init(&server->jobs, &server->model, &server->counters);
    compute_init(&server->compute, &server->jobs);
    ingests_init(&server->ingests, &server->jobs);
    service_notify_init(&daemon->notify, &server->runtime, server->listener.address);

    int code = uv_loop_init(&server->runtime.loop);
    bool ok = code == 0 || error_system(error, -code, "cannot start the event loop");
    if (ok) {
        ok = mailbox_open(&server->runtime.mailbox, &server->runtime.loop, error) &&
             serve(server, error);
        uv_loop_close(&server->runtime.loop);
    }
    memory_free(daemon);
    return ok;
}
