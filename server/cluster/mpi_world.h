/* The set of MPI ranks that mpirun or srun started together. Main thread only; the calls block. */
#pragma once

#include "scheduler/engine.h"
#include "scheduler/state/peers.h"

struct mpi_world {
    struct peers *peers; /* NULL for a server that runs alone */
    unsigned most_threads;
    uint64_t least_budget; /* the smallest budget of any rank, and so rank 0's limit on admission */
};

/* Loads the MPI module and connects to the other ranks, but only if launcher_has_ranks(). */
bool mpi_world_join(struct mpi_world *world, unsigned threads, uint64_t budget,
                    struct error *error);
void mpi_world_leave(struct mpi_world *world);

/* Fills in what an engine needs to know about the ranks. Does not block. */
void mpi_world_configure(const struct mpi_world *world, struct engine_config *config);

static inline unsigned mpi_world_size(const struct mpi_world *world)
{
    return world->peers ? world->peers->count : 1;
}
