/* A batch's lanes and its life, as the rest of the engine sees them. The lock is held. */
#pragma once

#include "scheduler/admission/admission_state.h"

/* Takes over a use of `site`. The batch is then opened or discarded. NULL without memory. */
struct batch *batch_create(const struct computation *first, struct open_store *open_store);
void batch_discard(struct admission *admission, struct batch *batch);
/* Gives it its program. It takes over `reserved` bytes of the budget, and must then be opened. */
void batch_equip(struct admission *admission, struct batch *batch,
                 const struct kernel_variant *width, uint64_t reserved);
/* Maps its state and builds its site's tables, without the lock. */
bool batch_map(const struct admission *admission, struct batch *batch, struct error *error);
/* Puts it to work. */
void batch_open(struct admission *admission, struct batch *batch);

bool batch_has_vacancy(const struct batch *batch);
/* The task gets a lane, and starts at the next iteration. */
void batch_add(struct admission *admission, struct batch *batch, struct computation *computation);
/* Takes note of jobs that have merged or been cancelled. */
void batch_recount(struct admission *admission, struct batch *batch);
/* Has every job fail, once the work under way has stopped. */
void batch_fail(struct admission *admission, struct batch *batch, const struct error *error);
/* The same, for a caller that does not hold the lock. */
void batch_abort(struct admission *admission, struct batch *batch, const struct error *error);

/* For its driver, between iterations: hands over the answers of finished lanes, frees those and
 * the cancelled ones, and lets the new ones in. */
void batch_assign_lanes(struct admission *admission, struct batch *batch);
/* For its driver: ends what tasks are left, and frees it. It lets go of the lock meanwhile. */
void batch_close(struct admission *admission, struct batch *batch);
