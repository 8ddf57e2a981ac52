/* The ranks that mpirun or srun started together. For the main thread; it all blocks. */
#pragma once

#include "scheduler/engine.h"
#include "scheduler/state/peers.h"

struct mpi_world {
    struct peers *peers; /* NULL for a server that runs alone */
    unsigned most_threads;
    uint64_t least_budget; /* rank 0 admits no more than this, so that it fits on all */
};

/* Does nothing unless launcher_has_ranks. */
bool mpi_world_join(struct mpi_world *world, unsigned threads, uint64_t budget,
                    struct error *error);
void mpi_world_leave(struct mpi_world *world);

/* Tells an engine of the group. Does not block. */
void mpi_world_configure(const struct mpi_world *world, struct engine_config *config);

static inline unsigned mpi_world_size(const struct mpi_world *world)
{
    return world->peers ? world->peers->count : 1;
}
