/* A rank other than 0 has no jobs. Its replica opens the batches that rank 0 announces, on this
 * rank's parts of the graphs, and they run in this rank's engine like any other batch. */
#pragma once

#include "scheduler/state/peers.h"
#include "scheduler/state/types.h"

struct cluster;
struct replica;

/* For engine_open_replica. */
struct replica *replica_open(struct cluster *cluster, const char *folder, struct error *error);
/* Opens batches as they are announced, until rank 0 calls replica_dismiss. */
void replica_serve(struct replica *replica);
/* Releases a graph that has been deleted. Any thread may call it. */
void replica_forget(struct replica *replica, uint64_t stamp);
/* Call it before engine_stop. Accepts NULL. */
void replica_close(struct replica *replica);

/* Rank 0 calls this once its engine has stopped, to end replica_serve on the other ranks. It
 * blocks. */
void replica_dismiss(struct peers *peers);
