/* Starts the server's layers in order, runs the event loop with a tick every second, and frees the
 * layers when the loop ends. The calling thread becomes the loop thread. */
#pragma once

#include "server/cluster/mpi_world.h"
#include "server/config/settings.h"

/* Serves until SIGTERM or SIGINT. False if it could not start. */
bool lifecycle_run(const struct settings *settings, const struct mpi_world *world,
                   struct error *error);
