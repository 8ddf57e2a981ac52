#include "server/server.h"

#include <unistd.h>

#include "algorithms/plugins.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/size.h"
#include "base/space.h"
#include "server/compute/summary_budget.h"
#include "server/ingest/compaction.h"
#include "server/model/metadata_budget.h"
#include "server/recovery/recovery.h"

#define PATROL_SECONDS 1

static void patrol(struct alarm *alarm)
{
    struct server *server = CONTAINER_OF(alarm, struct server, patrol);
    listener_patrol(server);
    checkpoints_patrol(server);
    rankings_patrol(server);
    waitlist_advance(server);
    inventory_patrol(server);
    versions_tidy(server);
    compaction_patrol(server);
    disks_patrol(server);
    metrics_patrol(server);
    housekeeping_patrol(server);
    space_set_floor(server->settings->min_free); /* a reload may have changed it */
    /* Jobs that wait while none runs may be waiting for the memory of idle graphs. */
    struct engine_stats stats;
    engine_stats(server->engine, &stats);
    bool stalled = stats.jobs_queued > 0 && stats.jobs_running == 0;
    (stalled && server->was_stalled ? versions_close_idle : versions_trim_idle)(server);
    server->was_stalled = stalled;
    alarm_set(&server->alarms, alarm, PATROL_SECONDS, patrol);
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
        /* The file system commits syncs that arrive together as one. */
        [POOL_SYNC] = {"sync", 4, 0},
        [POOL_FILES] = {"files", 1, 0},
        /* An import's team inherits this, and gets a quarter of a core that a job also wants. */
        [POOL_IMPORT] = {"import", IMPORT_THREADS, 5},
        [POOL_UPDATE] = {"update", UPDATE_THREADS, 0},
        [POOL_VERIFY] = {"verify", VERIFY_THREADS, 10},
    };
    for (size_t i = 0; i < POOL_KINDS; i++) {
        if (!pool_start(&server->pools[i], &server->mailbox, plans[i].name, plans[i].threads,
                        plans[i].niceness, error)) {
            return false;
        }
    }
    descriptors_divide(server);
    return true;
}

static bool start_engine(struct server *server, struct error *error)
{
    struct engine_config config = server->settings->engine;
    /* Disks keep their numbers when others go, so there may be more queues than folders. */
    uint64_t planned = engine_fixed_memory(&config);
    config.disks = MAX(config.disks, 32U - (unsigned)__builtin_clz(server->disks.given | 1));
    server->budget.limit -= MIN(engine_fixed_memory(&config) - planned, server->budget.limit);
    server->scratch = folder_area_path(&server->folder, FOLDER_CHECKPOINTS);
    config.scratch = server->scratch.text;
    crew_configure(server->crew, &config);
    server->engine = engine_start(&config, &server->budget, error);
    return server->engine != NULL;
}

static bool open_catalogue(struct server *server, struct error *error)
{
    if ((!server->settings->new_catalogue && !folder_check_catalogue(&server->folder, error)) ||
        !catalogue_open(&server->catalogue, &server->folder, &server->mailbox, error)) {
        return false;
    }
    database_limit_summaries(server->catalogue.database, summary_room_stored_limit(server));
    return true;
}

static bool start(struct server *server, struct error *error)
{
    const struct settings *settings = server->settings;
    space_set_floor(settings->min_free);
    if (!control_open(server, error) ||
        (*settings->plugins && !plugins_load(settings->plugins, error)) ||
        !disks_open(&server->disks, &server->folder, &settings->data, error) ||
        !open_catalogue(server, error) || !start_engine(server, error) ||
        !start_pools(server, error) || !metrics_open(server, error) ||
        !recovery_run(server, error) || !listener_open(server, error)) {
        return false;
    }
    alarm_set(&server->alarms, &server->patrol, PATROL_SECONDS, patrol);
    retention_hurry(server);
    log_info("graphshared %s serves %s on %s%s%s", GRAPHSHARE_VERSION, server->folder.root,
             settings->socket, *server->listener.address ? " and " : "", server->listener.address);
    log_info("%u threads, %s; memory %s, of which %s is the buffer and %s for jobs",
             settings->engine.threads, cpu_simd_name(settings->engine.simd),
             size_format(settings->memory).text, size_format(settings->engine.buffer_size).text,
             size_format(server->budget.limit).text);
    supervisor_ready(server);
    return true;
}

static bool serve(struct server *server, struct error *error)
{
    alarms_open(&server->alarms, &server->loop);
    listener_init(server);
    /* A failed start winds down through the loop too, since it may have queued work. */
    bool started = start(server, error);
    if (!started) {
        control_stop(server);
    }
    uv_run(&server->loop, UV_RUN_DEFAULT);

    supervisor_close(server);
    for (size_t i = 0; i < POOL_KINDS; i++) {
        pool_stop(&server->pools[i]);
    }
    metrics_close(server);
    rankings_free(server);
    jobs_free(server);
    graphs_free(server);
    orphans_free(&server->orphans);
    tenants_free(server);
    if (server->engine) {
        engine_stop(server->engine);
    }
    dealer_close(&server->dealer);
    catalogue_close(&server->catalogue);
    witness_close(&server->folder);
    disks_close(&server->disks);
    folder_close(&server->folder);
    return started;
}

bool server_run(const struct settings *settings, const struct crew *crew, struct error *error)
{
    struct server *server = memory_zeroed(1, sizeof *server);
    if (!server) {
        return error_memory(error);
    }
    server->in_force = *settings;
    server->settings = &server->in_force;
    server->uid = geteuid();
    server->started = clock_now();
    server->folder.lock = -1;
    server->crew = crew;
    dealer_init(&server->dealer, crew);
    server->budget.limit = crew->least_budget;
    server->traffic.limit = settings->traffic;
    list_init(&server->tenants.all);
    list_init(&server->tenants.changes);
    list_init(&server->graphs.all);
    list_init(&server->graphs.versions);
    outputs_init(&server->outputs);
    list_init(&server->waitlists.busy);
    rankings_init(&server->rankings);
    jobs_init(&server->jobs);
    orphans_init(&server->orphans);

    int code = uv_loop_init(&server->loop);
    bool ok = code == 0 || error_system(error, -code, "cannot start the event loop");
    if (ok) {
        ok = mailbox_open(&server->mailbox, &server->loop, error) && serve(server, error);
        uv_loop_close(&server->loop);
    }
    memory_free(server);
    return ok;
}
