/* The whole of graphshared: one struct for each layer. Only start-up (daemon/ and recovery/), the
 * method handlers (api/) and metrics/ see it. A lower layer is handed its own struct, which points
 * to those below it that it needs. The file LAYERS gives their order. Loop thread only. */
#pragma once

#include "server/compute/compute.h"
#include "server/ingest/ingests.h"
#include "server/jobs/job.h"
#include "server/model/model.h"
#include "server/net/listener.h"
#include "server/runtime/runtime.h"
#include "server/state/counters.h"
#include "server/state/datastore.h"

struct server {
    struct runtime runtime;
    struct datastore datastore;
    struct counters counters;
    struct partition_sender sender;
    struct model model;
    struct listener listener;
    struct jobs jobs;
    struct compute compute;
    struct ingests ingests;
    struct metrics *metrics; /* NULL without --metrics */
};
