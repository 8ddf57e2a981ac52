/* An open store holds the engine's chunk tables for one store. It stays open after its jobs end, so
 * that its pages stay in the buffer. The engine's lock is held, except where said. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* Fills in the store, limits and sizes of a zeroed open store. It needs no lock. */
void open_store_measure(struct open_store *open_store, const struct loader *loader,
                        struct store *store);

/* Finds or creates the open store for `store`, or creates a private one, and counts a user. Returns
 * NULL if memory runs out. */
struct open_store *open_store_acquire(struct loader *loader, struct store *store, bool private);
void open_store_release(struct loader *loader, struct open_store *open_store);
/* Builds the tables unless they exist. The lock is not held. */
bool open_store_build(struct open_store *open_store, struct error *error);

/* Frees the pages and tables of every open store, except `spared`, that no batch or load is using.
 * This makes room for a job that is short of memory. */
void open_store_shed_tables(struct loader *loader, const struct open_store *spared);
/* Marks for closing the open stores that no open version needs, or all of them. */
void open_store_forget(struct loader *loader, bool all);
/* Retires the graph, and forgets the stores that no open version needs. It takes the lock. */
void open_store_forget_graph(struct loader *loader, struct graph *graph);
/* Closes the forgotten open stores that have no users. It releases the lock meanwhile. */
void open_store_close_forgotten(struct loader *loader);

static inline const struct chunk_table *open_store_table(const struct open_store *open_store,
                                                         enum side side)
{
    return &open_store->tables[open_store->tables[SIDE_IN].chunks ? side : SIDE_OUT];
}

/* The index in `chunk_states` of a table's first chunk. */
static inline uint32_t open_store_first_index(const struct open_store *open_store,
                                              const struct chunk_table *table)
{
    return table == &open_store->tables[SIDE_OUT] ? 0 : open_store->tables[SIDE_OUT].count;
}
