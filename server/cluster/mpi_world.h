/* The ranks that mpirun or srun started together. For the main thread; it all blocks. */
#pragma once

#include "scheduler/cluster/peers.h"
#include "scheduler/engine.h"

/* What Open MPI's libraries and shared memory add to a rank's resident set. */
#define CREW_MEMORY (24 * MIB)

struct crew {
    struct peers *peers; /* NULL for a server that runs alone */
    unsigned most_threads;
    uint64_t least_budget; /* rank 0 admits no more than this, so that it fits on all */
};

/* Whether the launcher's environment speaks of more than one rank. */
bool crew_is_launched(void);
/* Does nothing unless so. */
bool crew_join(struct crew *crew, unsigned threads, uint64_t budget, struct error *error);
void crew_leave(struct crew *crew);

/* Tells an engine of the group. Does not block. */
void crew_configure(const struct crew *crew, struct engine_config *config);

static inline unsigned crew_size(const struct crew *crew)
{
    return crew->peers ? crew->peers->count : 1;
}
