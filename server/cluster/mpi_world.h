/* The ranks that mpirun or srun started together. For the main thread; it all blocks. */
#pragma once

#include "scheduler/cluster/peers.h"
#include "scheduler/engine.h"

struct crew {
    struct peers *peers; /* NULL for a server that runs alone */
    unsigned most_threads;
    uint64_t least_budget; /* rank 0 admits no more than this, so that it fits on all */
};

/* Does nothing unless launcher_has_ranks. */
bool crew_join(struct crew *crew, unsigned threads, uint64_t budget, struct error *error);
void crew_leave(struct crew *crew);

/* Tells an engine of the group. Does not block. */
void crew_configure(const struct crew *crew, struct engine_config *config);

static inline unsigned crew_size(const struct crew *crew)
{
    return crew->peers ? crew->peers->count : 1;
}
