/* A copy of every number that the metrics report. The loop thread takes the snapshot, and the HTTP
 * thread formats it; see prometheus.h. Plain data. */
#pragma once

#include "server/model/tenants.h"
#include "server/runtime/io_budget.h"
#include "server/state/counters.h"
#include "storage/format/facts.h"

struct server;

struct snapshot_tenant {
    char name[NAME_SIZE];
    uint64_t running;
    uint64_t queued;
    uint64_t memory;
    uint64_t disk;
    uint64_t memory_quota; /* 0 for none */
    uint64_t disk_quota;
    uint64_t ended[COUNTERS_OUTCOMES];
    double seconds;
};

struct snapshot_space {
    uint64_t size; /* of a data folder's file system; 0 if unknown */
    uint64_t available;
};

struct metrics_snapshot {
    struct engine_stats engine; /* its job counts are replaced to include every kind of job */
    struct counters counters;
    struct io_budget io_budget;
    bool draining;
    uint64_t memory;
    uint64_t budget_limit;
    uint64_t budget_used;
    uint64_t graphs;
    uint64_t unsaved;
    uint64_t followers;
    uint64_t connections;
    uint64_t connection_limit;
    uint64_t unauthenticated;
    double longest_wait; /* of a job that is queued now */

    uint32_t folders; /* a bit for each data folder */
    uint32_t missing;
    struct snapshot_space space[FACTS_MAX_DISKS];

    uint64_t all_tenants;
    size_t rows;
    /* A row for each of the oldest --metrics-tenants tenants, then one row that sums any others. */
    struct snapshot_tenant tenants[];
};

/* The size to allocate for a snapshot. */
size_t metrics_snapshot_size(const struct server *server);
/* Fills in all but `space`, which would mean waiting for a disk. */
void metrics_snapshot_take(struct metrics_snapshot *snapshot, struct server *server);
