/* Caches the top rows (the best-first list) of recently read results, for the next page of
 * job.result. An entry is borrowed only while a thread writes a page from it, and few idle entries
 * are kept. That bounds the number of entries and of their scratch files. */
#pragma once

#include "server/runtime/pool.h"

#define TOP_ROWS_CACHE_MOST_IDLE 8

struct top_rows;

struct top_rows_cache {
    pthread_mutex_t lock;
    struct list all; /* most recently used first */
};

void top_rows_cache_init(struct top_rows_cache *cache);
/* Lends the job's top rows until top_rows_cache_return, and creates an empty entry if there is
 * none. Returns NULL if memory is short. Call both functions on any thread but the loop's. */
struct top_rows *top_rows_cache_borrow(struct top_rows_cache *cache, uint64_t job);
void top_rows_cache_return(struct top_rows_cache *cache, struct top_rows *top_rows);
/* Evicts the entries that nobody has read for a while, and closes their files on `pool`. Call it
 * periodically on the loop thread. */
void top_rows_cache_tick(struct top_rows_cache *cache, struct pool *pool);
/* Call it after the loop has stopped. */
void top_rows_cache_free(struct top_rows_cache *cache);
