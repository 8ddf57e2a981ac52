/* Chooses the next logical partition, and reads it into the buffer. */
#pragma once

#include "scheduler/core.h"

/* Starts as many loads as the window and the buffer allow. The lock is held. */
void loader_pump(struct engine *engine);
/* Starts what there is room for of the batch's demand, though no want waits for it. */
void loader_read_ahead(struct engine *engine, struct batch *batch);
/* The chunk to load next, or NULL. `*urgent` tells whether a batch is overdue for it. */
struct chunk_state *loader_choose(const struct engine *engine, bool *urgent);
/* The reader's callback, whose owner is the engine. It takes the lock. */
void loader_read_done(void *owner, struct read *read, const struct error *error);
