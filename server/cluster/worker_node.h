/* What graphshared runs on every MPI rank but rank 0. Such a rank has no sockets and no catalogue,
 * only an engine and the folder rank-N in the first --data folder:
 *
 *     lock  running  graphs/STAMP/ */
#pragma once

#include "server/cluster/mpi_world.h"
#include "server/config/settings.h"

/* Serves until rank 0 stops. */
bool worker_node_run(const struct settings *settings, const struct mpi_world *world,
                     struct error *error);
