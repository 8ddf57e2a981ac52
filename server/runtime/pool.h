/* Thread pools for work that must not run on the loop thread. A `struct pool_work` is one work
 * item: its `run` is called on a pool's thread, and then its `finish` on the loop thread. The
 * mailbox is the queue that carries work items back to the loop. Work items are embedded in their
 * owners, so queueing one never allocates. All calls are for the loop thread unless they say
 * otherwise. */
#pragma once

#include <pthread.h>
#include <uv.h>

#include "base/error.h"
#include "base/list.h"

#define POOL_MAX_THREADS 8

struct pool_work;
typedef void pool_work_fn(struct pool_work *work);

struct pool_work {
    struct list link;
    pool_work_fn *run;
    pool_work_fn *finish; /* may free or reuse the work item */
};

struct mailbox {
    uv_async_t async;
    pthread_mutex_t lock;
    struct list arrived;
    size_t expected;                          /* work items that have yet to finish */
    void (*emptied)(struct mailbox *mailbox); /* if set, called when `expected` falls to 0 */
};

bool mailbox_open(struct mailbox *mailbox, uv_loop_t *loop, struct error *error);
/* Registers a work item that some thread will later pass to mailbox_post. */
void mailbox_expect(struct mailbox *mailbox, struct pool_work *work, pool_work_fn *finish);
/* Undoes mailbox_expect, for a work item that will not be posted. */
void mailbox_withdraw(struct mailbox *mailbox);
/* Hands an expected work item to the loop. Any thread. Items finish in the order of posting. */
void mailbox_post(struct mailbox *mailbox, struct pool_work *work);
/* Calls `finish` on the loop thread, after the current callback has returned. */
void mailbox_defer(struct mailbox *mailbox, struct pool_work *work, pool_work_fn *finish);

struct pool {
    struct mailbox *mailbox;
    const char *name;
    int niceness;
    pthread_mutex_t lock;
    pthread_cond_t wake;
    struct list queue;
    bool stopping;
    unsigned count;
    pthread_t threads[POOL_MAX_THREADS];
};

/* Starts from {0}. With one thread, work items run and finish in order. Stop it even after a
 * failure. */
bool pool_start(struct pool *pool, struct mailbox *mailbox, const char *name, unsigned threads,
                int niceness, struct error *error);
void pool_run(struct pool *pool, struct pool_work *work, pool_work_fn *run, pool_work_fn *finish);
/* Joins the threads. Accepts a pool that was never started. */
void pool_stop(struct pool *pool);
