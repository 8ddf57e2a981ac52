/* What keeps the catalogue safe and writable between commits. It runs on the catalogue's thread.
 *
 * - Commits are copied from the write-ahead log into catalogue.db soon after they stop coming, so
 *   that damage to the log of an idle server loses nothing.
 * - Tombstones are removed once their files are durably gone.
 * - The reserve is made again after the catalogue has had to use it; see catalogue.h. */
#pragma once

#include "server/runtime/pool.h"

struct datastore;

/* Starts from {0}. */
struct housekeeping {
    struct pool_work work;
    bool busy;
    bool done;        /* the last round left nothing for the next */
    uint64_t commits; /* the catalogue's count at the last tick */
    uint64_t covered; /* and when the last round began */
    unsigned ticks;   /* since then */
};

/* Once a second. */
void housekeeping_tick(struct datastore *datastore);
/* Whether the data folder's disk has room for another job of a tenant's. `has_unsaved_results` says
 * that earlier results of that tenant could not be saved; more of them would only fill the memory
 * too. */
bool housekeeping_check_room(const struct datastore *datastore, bool has_unsaved_results,
                             struct error *error);
