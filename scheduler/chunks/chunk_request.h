/* Which batches want which chunks, and what that makes each chunk worth. The lock is held. After a
 * call that may leave wants waiting or frames free, the caller runs loader_pump. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* GraphSO's priority: jobs x active vertices x mean degree, over the wants that are waiting. */
double chunk_request_load_priority(const struct chunk_state *chunk_state);
/* The same over every want that uses that part, now or in its next step. */
double chunk_request_keep_priority(const struct chunk_state *chunk_state, enum chunk_part part);

/* Whether only repeated scans wait for the chunk, and another will want it in its next step. Out of
 * step, each would load it for itself. With `unhindered`, that other must not be waiting for reads.
 */
bool chunk_request_can_wait(const struct chunk_state *chunk_state, bool unhindered);

/* Opens the batch's step: a want for each chunk of its demand. */
void chunk_request_post(struct loader *loader, struct chunk_consumer *consumer);
/* Pins a chunk for a sparse step, and unpins all that the batch holds. */
void chunk_request_hold(struct loader *loader, struct chunk_consumer *consumer, uint32_t index);
void chunk_request_release_held(struct loader *loader, struct chunk_consumer *consumer);
/* Has the buffer keep a chunk that the batch has no other want for in this round. */
void chunk_request_expect(struct loader *loader, struct chunk_consumer *consumer, uint32_t index,
                          bool weights);
/* Drops what the batch expected before its current round. */
void chunk_request_drop_stale(struct loader *loader, struct chunk_consumer *consumer);
/* Drops every want of the batch that is not running. */
void chunk_request_withdraw(struct loader *loader, struct chunk_consumer *consumer);

/* Moves a want, keeping pins, queues and counts in step. Follow with chunk_request_review of its
 * slot. */
void chunk_request_move(struct loader *loader, struct chunk_request *request,
                        enum chunk_request_state state);
/* One of the slot's wants that has this payer, or NULL. */
struct chunk_request *chunk_request_find_paid(const struct chunk_state *chunk_state,
                                              const struct engine_account *payer);
/* Gives the payer its pages back, unless another of its wants still needs them. */
void chunk_request_drop_payer(struct chunk_request *request);
/* Brings a slot's priorities and its place in the loader's queue up to date. */
void chunk_request_review(struct loader *loader, struct chunk_state *chunk_state);
/* Whether every page that a posted want needs is in the buffer. */
bool chunk_request_is_resident(const struct chunk_request *request);

static inline const struct chunk_need *chunk_request_need(const struct chunk_request *request)
{
    const struct page_set *needed = &request->consumer->needed;
    return &needed->chunks[request->chunk_state->chunk - needed->table->chunks];
}
