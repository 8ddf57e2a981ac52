/* The one function of the module graphshare-mpi.so. */
#pragma once

#include "scheduler/state/peers.h"

/* Blocks until all ranks have called it, once. NULL if the module is of another release than
 * `release`, or cannot start its thread. */
struct peers *graphshare_mpi_join(const char *release);
