/* The loader chooses the chunks to read next, and reads them into the buffer. The loads that it
 * begins together are what GraphSO calls a logical partition. Its window limits the pages that are
 * being read, or have been read and not yet used. The engine's lock is held, except where said. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* The loader starts from {0}. These three are called without the lock. Once the loader is
 * initialised, stop it even if it has not started, and only when no batch is left. */
void loader_init(struct loader *loader, struct engine_shared *shared, struct accounts *accounts);
bool loader_start(struct loader *loader, struct error *error);
void loader_stop(struct loader *loader);

/* A consumer starts from {0}, and takes over a use of the store. It needs no lock. */
void loader_init_consumer(struct chunk_consumer *consumer, struct open_store *open_store,
                          const struct step *step, const char *algorithm);
/* Takes the consumer's arrays from an arena. It needs no lock. */
void loader_lay_out_consumer(struct chunk_consumer *consumer, struct arena *arena);
void loader_add_consumer(struct loader *loader, struct chunk_consumer *consumer);
/* The consumer must have no requests left. */
void loader_remove_consumer(struct loader *loader, struct chunk_consumer *consumer);

/* Starts as many loads as the window and the buffer allow. */
void loader_pump(struct loader *loader);
/* Starts to load the pages that the consumer needs, as far as there is room, although no request
 * waits for them. */
void loader_read_ahead(struct loader *loader, struct chunk_consumer *consumer);
/* Returns the chunk to load next, or NULL. `*urgent` tells whether the load may overdraw the
 * window, because a consumer is overdue for it or several accounts are sharing the disk. */
struct chunk_state *loader_choose(const struct loader *loader, bool *urgent);
