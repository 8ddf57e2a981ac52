/* What the settings need to know of an MPI launcher, such as mpirun or srun. Any thread. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

/* What Open MPI's libraries and shared memory add to a rank's resident set. */
#define LAUNCHER_MPI_MEMORY (24 * MIB)

/* Whether the launcher's environment says that it started more than one rank. */
bool launcher_has_ranks(void);
