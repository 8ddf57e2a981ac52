#include "server/metrics/metrics_snapshot.h"

#include "base/clock.h"
#include "server/server.h"

size_t metrics_snapshot_size(const struct server *server)
{
    return sizeof(struct metrics_snapshot) +
           (server->runtime.settings->metrics_tenants + 1) * sizeof(struct snapshot_tenant);
}

static struct snapshot_tenant *find_row(struct metrics_snapshot *snapshot,
                                        const struct tenant *tenant)
{
    size_t named = tenant->model->runtime->settings->metrics_tenants;
    if (snapshot->rows < named) {
        struct snapshot_tenant *row = &snapshot->tenants[snapshot->rows++];
        *row = (struct snapshot_tenant){.memory_quota = tenant->record.memory,
                                        .disk_quota = tenant->record.disk};
        memcpy(row->name, tenant->record.name, NAME_SIZE);
        return row;
    }
    if (snapshot->rows == named) {
        snapshot->tenants[snapshot->rows++] = (struct snapshot_tenant){.name = "(other)"};
    }
    return &snapshot->tenants[named];
}

static void add_tenant(struct metrics_snapshot *snapshot, const struct tenant *tenant)
{
    struct tenant_usage used = tenant_usage(tenant);
    snapshot->engine.jobs_running += used.running;
    snapshot->engine.jobs_queued += used.queued;
    snapshot->unsaved += tenant->unsaved;
    snapshot->followers += tenant->followers;
    if (tenant->record.removed) {
        return;
    }
    snapshot->all_tenants++;
    struct snapshot_tenant *row = find_row(snapshot, tenant);
    row->running += used.running;
    row->queued += used.queued;
    row->memory += used.memory;
    row->disk += tenant->disk;
    row->seconds += used.seconds;
    for (size_t i = 0; i < COUNTERS_OUTCOMES; i++) {
        row->ended[i] += tenant->ended[i];
    }
}

static double find_longest_wait(struct server *server)
{
    LIST_EACH (link, &server->jobs.all) {
        struct job *job = CONTAINER_OF(link, struct job, link);
        struct job_activity activity;
        if (job->record.state == JOB_QUEUED && job_show(job, &activity).state == JOB_QUEUED) {
            return MAX(clock_wall() - job->record.submitted, 0);
        }
    }
    return 0;
}

void metrics_snapshot_take(struct metrics_snapshot *snapshot, struct server *server)
{
    const struct listener *listener = &server->listener;
    *snapshot = (struct metrics_snapshot){
        .counters = server->counters,
        .io_budget = server->runtime.io_budget,
        .draining = server->runtime.draining,
        .memory = server->runtime.settings->memory,
        .budget_limit = server->runtime.budget.limit,
        .budget_used = server->runtime.budget.limit - budget_available(&server->runtime.budget),
        .graphs = graphs_count(&server->model, NULL),
        .connections = server->model.descriptors.open_connections,
        .connection_limit =
            MIN(server->runtime.settings->max_connections, descriptors_connections(&server->model)),
        .unauthenticated = listener->groups.unauthenticated.connections,
        .folders = server->datastore.disks.wanted | 1,
        .missing = server->datastore.disks.wanted & ~(server->datastore.disks.present | 1),
    };
    engine_stats(server->runtime.engine, &snapshot->engine);
    snapshot->engine.jobs_running = snapshot->engine.jobs_queued = 0;
    LIST_EACH (link, &server->model.tenants.all) {
        add_tenant(snapshot, tenant_at(link));
    }
    snapshot->longest_wait = snapshot->engine.jobs_queued ? find_longest_wait(server) : 0;
}
