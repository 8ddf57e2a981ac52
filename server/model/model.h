/* The in-memory model of what the server stores: the tenants, their graphs, the versions of those
 * graphs, and the orphans. Each tenant, graph entry and version points to this struct. Loop thread
 * only, unless a member's header says otherwise. */
#pragma once

#include "server/cluster/partition_sender.h"
#include "server/model/descriptors.h"
#include "server/model/disks_watch.h"
#include "server/model/graphs.h"
#include "server/model/orphans.h"
#include "server/model/tenants.h"
#include "server/runtime/runtime.h"
#include "server/state/datastore.h"

struct model {
    struct runtime *runtime;
    struct datastore *datastore;
    const struct mpi_world *world;
    struct partition_sender *sender;

    struct tenants tenants;
    struct graphs graphs;
    struct orphans orphans;
    struct descriptors descriptors;
    struct disks_watch watch;
    _Atomic uint64_t metadata_bytes; /* reserved in the budget; see metadata_budget.h */
};

/* Starts from {0}, and borrows its arguments. */
void model_init(struct model *model, struct runtime *runtime, struct datastore *datastore,
                const struct mpi_world *world, struct partition_sender *sender);
/* Once the loop has stopped and the jobs are freed, but before the engine stops. */
void model_free(struct model *model);
