/* A copy of all that the metrics say of the server. The loop takes it, and another thread puts it
 * into words; see prometheus.h. Plain data. */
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
    struct engine_stats engine; /* its queued and running jobs are those of every kind */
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

    uint32_t folders; /* a bit for each */
    uint32_t missing;
    struct snapshot_space space[FACTS_MAX_DISKS];

    uint64_t all_tenants;
    size_t rows;
    /* The oldest --metrics-tenants of them, and then any others as one. */
    struct snapshot_tenant tenants[];
};

/* The bytes that one needs. */
size_t metrics_snapshot_size(const struct server *server);
/* Fills in all but `space`, which would mean waiting for a disk. */
void metrics_snapshot_take(struct metrics_snapshot *snapshot, struct server *server);
