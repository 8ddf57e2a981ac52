/* The lists of top rows that have been read lately, kept for the next call. A list of top rows is
 * borrowed only while a thread writes a page from it, so their number, and that of their scratch
 * files, is bounded. */
#pragma once

#include "server/runtime/pool.h"

#define TOP_ROWS_CACHE_MOST_IDLE 8

struct top_rows;

struct top_rows_cache {
    pthread_mutex_t lock;
    struct list all; /* the latest used first */
};

void top_rows_cache_init(struct top_rows_cache *cache);
/* The job's list of top rows, perhaps a new one, until top_rows_cache_return; NULL if memory is
 * short. Both are for any thread but the loop's. */
struct top_rows *top_rows_cache_borrow(struct top_rows_cache *cache, uint64_t job);
void top_rows_cache_return(struct top_rows_cache *cache, struct top_rows *top_rows);
/* Discards those that nobody has read for a while. Their files are closed on `pool`. Call it now
 * and then, on the loop thread. */
void top_rows_cache_tick(struct top_rows_cache *cache, struct pool *pool);
/* Once the loop has stopped. */
void top_rows_cache_free(struct top_rows_cache *cache);
