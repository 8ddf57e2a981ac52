/* What one engine knows of the other MPI ranks. The engine's lock guards it. */
#pragma once

#include "scheduler/admission/admission_state.h"

struct cluster {
    struct engine_shared *shared;
    struct admission *admission;
    struct list announced; /* on rank 0, the distributed batches that have a channel */
    uint64_t channels_taken;
    struct engine_load *loads; /* by rank, as of each one's last message */
};

/* Starts from {0}, and has every batch on a distributed graph run on all ranks. Free it even after
 * a failure. */
bool cluster_init(struct cluster *cluster, struct admission *admission, struct error *error);
void cluster_free(struct cluster *cluster);

/* This rank's figures as of now, or another rank's. */
struct engine_load cluster_load(const struct cluster *cluster, unsigned rank);
