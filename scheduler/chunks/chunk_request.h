/* Which batches want which chunks, and what that makes each chunk worth. The lock is held. After a
 * call that may leave wants waiting or frames free, the caller runs loader_pump. */
#pragma once

#include "scheduler/core.h"

/* GraphSO's priority: jobs x active vertices x mean degree, over the wants that are waiting. */
double want_load_priority(const struct slot *slot);
/* The same over every want that uses that part, now or in its next step. */
double want_keep_priority(const struct slot *slot, enum chunk_part part);

/* Whether only repeated scans wait for the chunk, and another will want it in its next step. Out of
 * step, each would load it for itself. With `unhindered`, that other must not be waiting for reads.
 */
bool want_can_wait(const struct slot *slot, bool unhindered);

/* Opens the batch's step: a want for each chunk of its demand. */
void want_post(struct engine *engine, struct batch *batch);
/* Pins a chunk for a sparse step, and unpins all that the batch holds. */
void want_hold(struct engine *engine, struct batch *batch, uint32_t slot);
void want_release_held(struct engine *engine, struct batch *batch);
/* Has the buffer keep a chunk that the batch has no other want for in this round. */
void want_expect(struct engine *engine, struct batch *batch, uint32_t slot, bool weights);
/* Drops what the batch expected before its current round. */
void want_drop_stale(struct engine *engine, struct batch *batch);
/* Drops every want of the batch that is not running. */
void want_withdraw(struct engine *engine, struct batch *batch);

/* Moves a want, keeping pins, queues and counts in step. Follow with want_review of its slot. */
void want_move(struct engine *engine, struct want *want, enum want_state state);
/* One of the slot's wants that has this payer, or NULL. */
struct want *want_find_paid(const struct slot *slot, const struct engine_account *payer);
/* Gives the payer its pages back, unless another of its wants still needs them. */
void want_drop_payer(struct want *want);
/* Brings a slot's priorities and its place in the loader's queue up to date. */
void want_review(struct engine *engine, struct slot *slot);
/* Whether every page that a posted want needs is in the buffer. */
bool want_is_resident(const struct want *want);

static inline const struct chunk_demand *want_demand(const struct want *want)
{
    const struct demand *demand = &want->batch->demand;
    return &demand->chunks[want->slot->chunk - demand->table->chunks];
}
