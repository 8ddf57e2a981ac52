/* The engine's tables for each store in use. They stay after its jobs end, so that its pages do.
 * The lock is held, except where said. */
#pragma once

#include "scheduler/core.h"

/* Fills in the store, limits and sizes of a zeroed site. Needs no lock. */
void site_measure(struct site *site, const struct engine *engine, struct store *store);

/* Finds or opens the store's site, or opens a private one, and counts a user; NULL without memory.
 */
struct site *site_acquire(struct engine *engine, struct store *store, bool private);
void site_release(struct engine *engine, struct site *site);
/* Builds the tables unless they exist. The lock is not held. */
bool site_build(struct site *site, struct error *error);

/* Frees the pages and tables of every other site that no batch or load is using, for the sake of a
 * job that is short of memory. */
void site_shed_tables(struct engine *engine, const struct site *spared);
/* Forgets the sites that no open version wants, or all. */
void site_forget(struct engine *engine, bool all);
/* Closes the forgotten sites that have no users, and lets go of the lock meanwhile. */
void site_close_forgotten(struct engine *engine);

static inline const struct chunk_table *site_table(const struct site *site, enum side side)
{
    return &site->tables[site->tables[SIDE_IN].chunks ? side : SIDE_OUT];
}

/* The number of the slot of a table's first chunk. */
static inline uint32_t site_first_slot(const struct site *site, const struct chunk_table *table)
{
    return table == &site->tables[SIDE_OUT] ? 0 : site->tables[SIDE_OUT].count;
}
