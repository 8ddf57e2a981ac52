/* What one engine knows of the other MPI ranks. The engine's lock guards it. */
#pragma once

#include "scheduler/admission/admission_state.h"

struct cluster {
    struct engine_shared *shared;
    struct admission *admission;
    struct list announced; /* on rank 0, the distributed batches that have a channel */
    uint64_t channels_taken;
    struct rank_status *loads; /* by rank, as of each one's last message */
};

/* `cluster` starts from {0}. From then on, every batch on a distributed graph runs on all of the
 * graph's ranks. Call cluster_free even after a failure. */
bool cluster_init(struct cluster *cluster, struct admission *admission, struct error *error);
void cluster_free(struct cluster *cluster);

/* Returns this rank's current figures, or another rank's as of its last message. */
struct rank_status cluster_rank_status(const struct cluster *cluster, unsigned rank);
