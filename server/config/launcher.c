#include "server/config/launcher.h"

#include <stdlib.h>

bool launcher_has_ranks(void)
{
    /* Slurm's own counts are also set for a lone process in a batch script, so they do not say. */
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    size = size ? size : getenv("PMI_SIZE");
    size = size || !getenv("PMIX_RANK") ? size : getenv("SLURM_STEP_NUM_TASKS");
    return size && strtol(size, NULL, 10) > 1;
}
