/* The part of start-up that concerns graphs which are spread over MPI ranks. It blocks. */
#pragma once

#include "server/model/model.h"

/* Call it after the catalogue is loaded. It checks that there are enough ranks for every graph, and
 * tells the ranks to delete the partitions of dropped graphs. `*crashed` is as for
 * partition_sender_open. */
bool rank_recovery_run(struct model *model, bool *crashed, struct error *error);
