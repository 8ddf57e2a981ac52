/* The rankings that have been read lately, kept for the next call. A ranking is borrowed only while
 * a thread writes a page from it, so their number, and that of their scratch files, is bounded. */
#pragma once

#include "server/runtime/pool.h"

#define RANKINGS_MOST_IDLE 8

struct top_rows;

struct rankings {
    pthread_mutex_t lock;
    struct list all; /* the latest used first */
};

void rankings_init(struct rankings *rankings);
/* The job's ranking, perhaps a new one, until rankings_return; NULL if memory is short. Both are
 * for any thread but the loop's. */
struct top_rows *rankings_borrow(struct rankings *rankings, uint64_t job);
void rankings_return(struct rankings *rankings, struct top_rows *ranking);
/* Discards those that nobody has read for a while. Their files are closed on `pool`. Call it now
 * and then, on the loop thread. */
void rankings_patrol(struct rankings *rankings, struct pool *pool);
/* Once the loop has stopped. */
void rankings_free(struct rankings *rankings);
