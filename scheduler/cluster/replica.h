/* A rank other than the first has no jobs. It opens the batches that rank 0 orders, on its own
 * parts of the graphs, and they run in its engine like any others. */
#pragma once

#include "scheduler/state/peers.h"
#include "scheduler/state/types.h"

struct cluster;
struct replica;

/* For engine_open_replica. */
struct replica *replica_open(struct cluster *cluster, const char *folder, struct error *error);
/* Blocks until rank 0 calls replica_dismiss. */
void replica_serve(struct replica *replica);
/* Lets go of a graph that has been deleted. Any thread. */
void replica_forget(struct replica *replica, uint64_t stamp);
/* Call it before engine_stop. Accepts NULL. */
void replica_close(struct replica *replica);

/* For rank 0, once its engine has stopped. Blocks. */
void replica_dismiss(struct peers *peers);
