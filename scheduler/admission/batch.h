/* Creates and closes batches, and assigns their lanes. The engine's lock is held, except where
 * said. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Takes over a use of `open_store`. The caller then opens or discards the batch. Returns NULL if
 * memory runs out. */
struct batch *batch_create(const struct computation *first, struct open_store *open_store);
void batch_discard(struct admission *admission, struct batch *batch);
/* Gives the batch its program. The batch takes over `reserved` bytes of the budget, and must then
 * be opened. */
void batch_equip(struct admission *admission, struct batch *batch,
                 const struct kernel_variant *width, uint64_t reserved);
/* Maps the batch's arena and builds its open store's tables. The lock is not held. */
bool batch_map(const struct admission *admission, struct batch *batch, struct error *error);
/* Makes the batch available to the workers. */
void batch_open(struct admission *admission, struct batch *batch);

bool batch_has_vacancy(const struct batch *batch);
/* Gives the computation a lane, in which it starts at the next iteration. */
void batch_add(struct admission *admission, struct batch *batch, struct computation *computation);
/* Updates the batch's job count and shares after jobs have merged or been cancelled. A batch with
 * no job left is aborted. */
void batch_recount(struct admission *admission, struct batch *batch);
/* Aborts the batch. Its jobs fail once the work under way has stopped. */
void batch_fail(struct admission *admission, struct batch *batch, const struct error *error);
/* As batch_fail, for a caller that does not hold the lock. */
void batch_abort(struct admission *admission, struct batch *batch, const struct error *error);

/* The driver calls this between iterations. It hands over the results of finished lanes, frees the
 * finished and cancelled lanes, and lets new computations join. */
void batch_assign_lanes(struct admission *admission, struct batch *batch);
/* The driver calls this to end the remaining computations and free the batch. It releases the lock
 * meanwhile. */
void batch_close(struct admission *admission, struct batch *batch);
