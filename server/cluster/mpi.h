/* The one function of the module graphshare-mpi.so. */
#pragma once

#include "scheduler/state/peers.h"

/* Joins the MPI world. Each rank calls it once, and it blocks until all have. Returns NULL if the
 * module's release differs from `release`, or if the module cannot start its thread. */
struct peers *graphshare_mpi_join(const char *release);
