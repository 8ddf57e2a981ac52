/* The part of start-up that concerns graphs which are spread over MPI ranks. It blocks. */
#pragma once

#include "server/model/model.h"

/* Once the catalogue is loaded: checks that there are enough ranks for its graphs, and has the
 * ranks delete those that it has dropped. `*crashed` is as for partition_sender_open. */
bool rank_recovery_run(struct model *model, bool *crashed, struct error *error);
