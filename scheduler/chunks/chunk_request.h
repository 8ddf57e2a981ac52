/* Chunk requests record which batches need which chunks. They decide the order of loading and the
 * order of eviction, and chunk_request_reprioritize applies both whenever a chunk's requests
 * change.
 *
 * Loading: a chunk with waiting requests goes into its disk's heap, keyed by
 * chunk_request_load_priority. loader_choose in loader.c takes the top of a heap, unless a batch is
 * overdue or several accounts are sharing the disk. load.c then asks storage/io/buffer.h for
 * frames, with buffer_make_room and buffer_take.
 *
 * Eviction: chunk_request_keep_priority is passed to buffer_prioritise, for the chunk's run of list
 * pages and its run of weight pages. The buffer knows nothing of jobs: buffer_make_room evicts the
 * unpinned run of lowest priority, and among equals the least recently used. chunk_request_move
 * pins the runs that are in use. So a new eviction rule belongs in chunk_request_keep_priority.
 * Apart from this, page_working_set.h drops single pages that a search has left behind.
 *
 * The engine's lock is held for every call. After a call that may leave requests waiting or frames
 * free, the caller runs loader_pump. */
#pragma once

#include "scheduler/chunks/loader_state.h"

/* GraphSO's priority: jobs x active vertices x mean degree, over the requests that are waiting. The
 * highest is loaded first. */
double chunk_request_load_priority(const struct chunk_state *chunk_state);
/* The same product, over every request that uses this part of the chunk now or in its next step. A
 * chunk that a sparse step will `soon` return to is above all others. The lowest is evicted
 * first. */
double chunk_request_keep_priority(const struct chunk_state *chunk_state, enum chunk_part part);

/* Whether the chunk's load should be delayed so that it can be shared: only repeated scans wait for
 * the chunk, and another scan will need it in its next step. Scans that are out of step would each
 * load it separately. With `unhindered`, that other scan must not be waiting for reads or for other
 * ranks. */
bool chunk_request_can_wait(const struct chunk_state *chunk_state, bool unhindered);

/* Opens the consumer's step, by posting a request for each chunk of its page set `needed`. */
void chunk_request_post(struct loader *loader, struct chunk_consumer *consumer);
/* The first pins a chunk for a sparse step. The second unpins every chunk that the consumer
 * holds. */
void chunk_request_hold(struct loader *loader, struct chunk_consumer *consumer, uint32_t index);
void chunk_request_release_held(struct loader *loader, struct chunk_consumer *consumer);
/* Raises the keep priority of a chunk for which the consumer has no other request in this round. */
void chunk_request_expect(struct loader *loader, struct chunk_consumer *consumer, uint32_t index,
                          bool weights);
/* Drops the requests that the consumer made before its current round. */
void chunk_request_drop_stale(struct loader *loader, struct chunk_consumer *consumer);
/* Drops every request of the consumer that is not running. */
void chunk_request_withdraw(struct loader *loader, struct chunk_consumer *consumer);

/* Changes a request's state, and updates the pins, queues and counts. The caller then runs
 * chunk_request_reprioritize on the request's chunk. */
void chunk_request_move(struct loader *loader, struct chunk_request *request,
                        enum chunk_request_state state);
/* Returns one of the chunk's requests that has this payer, or NULL. */
struct chunk_request *chunk_request_find_paid(const struct chunk_state *chunk_state,
                                              const struct engine_account *payer);
/* Gives the request's pages of the window back to its payer, unless the payer has another request
 * for the chunk. */
void chunk_request_drop_payer(struct chunk_request *request);
/* Brings a chunk's place in the loader's heap and its priorities in the buffer up to date. */
void chunk_request_reprioritize(struct loader *loader, struct chunk_state *chunk_state);
/* Whether every page that a posted request needs is in the buffer. */
bool chunk_request_is_resident(const struct chunk_request *request);

static inline const struct chunk_need *chunk_request_need(const struct chunk_request *request)
{
    const struct page_set *needed = &request->consumer->needed;
    return &needed->chunks[request->chunk_state->chunk - needed->table->chunks];
}
