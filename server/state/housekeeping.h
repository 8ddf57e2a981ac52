/* Periodic maintenance of the catalogue. The loop starts a round, which runs on the catalogue's
 * thread and does three things.
 *
 * It copies commits from the write-ahead log into catalogue.db soon after they stop coming, so that
 * damage to the log of an idle server loses nothing. It removes tombstones whose files are durably
 * gone. It recreates the file `reserve` if the catalogue has had to delete it; see catalogue.h. */
#pragma once

#include "server/runtime/pool.h"

struct datastore;

/* Starts from {0}. */
struct housekeeping {
    struct pool_work work;
    bool busy;
    bool done;        /* the last round left nothing for the next */
    uint64_t commits; /* the catalogue's commit count at the last tick */
    uint64_t covered; /* the commit count when the last round began */
    unsigned ticks;   /* since the last round began */
};

/* Call it once a second. */
void housekeeping_tick(struct datastore *datastore);
/* Whether the data folder's disk has room for another job. `has_unsaved_results` says that earlier
 * results of the job's tenant could not be saved. The check is then stricter, since more unsaved
 * results would fill the memory too. */
bool housekeeping_check_room(const struct datastore *datastore, bool has_unsaved_results,
                             struct error *error);
