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

#define PATROL_SECONDS 1

static void patrol(struct alarm *alarm)
{
    struct server *server = &CONTAINER_OF(alarm, struct daemon, patrol)->server;
    listener_patrol(&server->listener);
    checkpoints_patrol(&server->jobs);
    rankings_patrol(&server->compute.rankings, &server->runtime.pools[POOL_FILES]);
    waitlist_advance(&server->compute.waitlists);
    inventory_patrol(&server->model);
    versions_tidy(&server->model);
    compaction_patrol(&server->ingests);
    disks_patrol(&server->model);
    metrics_patrol(server);
    housekeeping_patrol(&server->datastore);
    space_set_floor(server->runtime.settings->min_free); /* a reload may have changed it */
    /* Jobs that wait while none runs may be waiting for the memory of idle graphs. */
    struct engine_stats stats;
    engine_stats(server->runtime.engine, &stats);
    bool stalled = stats.jobs_queued > 0 && stats.jobs_running == 0;
    (stalled && daemon_of(server)->was_stalled ? versions_close_idle
                                               : versions_trim_idle)(&server->model);
    daemon_of(server)->was_stalled = stalled;
    alarm_set(&server->runtime.alarms, alarm, PATROL_SECONDS, patrol);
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
        /* An import's team inherits this, and gets a quarter of a core that a job also wants. */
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
                       RANKINGS_MOST_IDLE +
                           (*server->runtime.settings->metrics ? HTTP_CONNECTIONS : 0));
    return true;
}

static bool start_engine(struct server *server, struct error *error)
{
    struct engine_config config = server->runtime.settings->engine;
    /* Disks keep their numbers when others go, so there may be more queues than folders. */
    uint64_t planned = engine_fixed_memory(&config);
    config.disks =
        MAX(config.disks, 32U - (unsigned)__builtin_clz(server->datastore.disks.given | 1));
    server->runtime.budget.limit -=
        MIN(engine_fixed_memory(&config) - planned, server->runtime.budget.limit);
    daemon_of(server)->scratch = folder_area_path(&server->datastore.folder, FOLDER_CHECKPOINTS);
    config.scratch = daemon_of(server)->scratch.text;
    crew_configure(server->model.crew, &config);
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
                             summary_room_stored_limit(&server->runtime));
    return true;
}

static bool start(struct server *server, struct error *error)
{
    const struct settings *settings = server->runtime.settings;
    space_set_floor(settings->min_free);
    if (!control_open(server, error) ||
        (*settings->plugins && !plugins_load(settings->plugins, error)) ||
        !disks_open(&server->datastore.disks, &server->datastore.folder, &settings->data, error) ||
        !open_catalogue(server, error) || !start_engine(server, error) ||
        !start_pools(server, error) || !metrics_open(server, error) ||
        !recovery_run(server, error) || !listener_open(&server->listener, error)) {
        return false;
    }
    alarm_set(&server->runtime.alarms, &daemon_of(server)->patrol, PATROL_SECONDS, patrol);
    retention_hurry(&server->jobs);
    log_info("graphshared %s serves %s on %s%s%s", GRAPHSHARE_VERSION,
             server->datastore.folder.root, settings->socket,
             *server->listener.address ? " and " : "", server->listener.address);
    log_info("%u threads, %s; memory %s, of which %s is the buffer and %s for jobs",
             settings->engine.threads, cpu_simd_name(settings->engine.simd),
             size_format(settings->memory).text, size_format(settings->engine.buffer_size).text,
             size_format(server->runtime.budget.limit).text);
    supervisor_ready(&daemon_of(server)->supervisor);
    return true;
}

static bool serve(struct server *server, struct error *error)
{
    alarms_open(&server->runtime.alarms, &server->runtime.loop);
    listener_init(&server->listener, &server->model, &server->tally, dispatch_handler(server));
    /* A failed start winds down through the loop too, since it may have queued work. */
    bool started = start(server, error);
    if (!started) {
        control_stop(server);
    }
    uv_run(&server->runtime.loop, UV_RUN_DEFAULT);

    supervisor_close(&daemon_of(server)->supervisor);
    for (size_t i = 0; i < POOL_KINDS; i++) {
        pool_stop(&server->runtime.pools[i]);
    }
    metrics_close(server);
    rankings_free(&server->compute.rankings);
    jobs_free(&server->jobs);
    model_free(&server->model);
    if (server->runtime.engine) {
        engine_stop(server->runtime.engine);
    }
    dealer_close(&server->dealer);
    catalogue_close(&server->datastore.catalogue);
    witness_close(&server->datastore.folder);
    disks_close(&server->datastore.disks);
    folder_close(&server->datastore.folder);
    return started;
}

bool lifecycle_run(const struct settings *settings, const struct crew *crew, struct error *error)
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

    dealer_init(&server->dealer, crew);
    server->runtime.budget.limit = crew->least_budget;
    server->runtime.traffic.limit = settings->traffic;
    model_init(&server->model, &server->runtime, &server->datastore, crew, &server->dealer);
    jobs_init(&server->jobs, &server->model, &server->tally);
    compute_init(&server->compute, &server->jobs);
    ingests_init(&server->ingests, &server->jobs);
    supervisor_init(&daemon->supervisor, &server->runtime, server->listener.address);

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
