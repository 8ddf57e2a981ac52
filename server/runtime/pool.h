/* Work that leaves the loop thread and comes back. A task runs on a pool's thread, then finishes on
 * the loop's, by way of the mailbox. Tasks are embedded in their owners, so nothing here fails for
 * want of memory. All calls are for the loop thread unless they say otherwise. */
#pragma once

#include <pthread.h>
#include <uv.h>

#include "base/error.h"
#include "base/list.h"

#define POOL_MAX_THREADS 8

struct task;
typedef void task_fn(struct task *task);

struct task {
    struct list link;
    task_fn *run;
    task_fn *finish; /* may free or reuse the task */
};

struct mailbox {
    uv_async_t async;
    pthread_mutex_t lock;
    struct list arrived;
    size_t expected;                          /* tasks that have yet to finish */
    void (*emptied)(struct mailbox *mailbox); /* if set, called when that falls to 0 */
};

bool mailbox_open(struct mailbox *mailbox, uv_loop_t *loop, struct error *error);
/* Announces a task that some thread will post. */
void mailbox_expect(struct mailbox *mailbox, struct task *task, task_fn *finish);
/* Takes the announcement back. */
void mailbox_withdraw(struct mailbox *mailbox);
/* Any thread. Tasks finish in the order of their posting. */
void mailbox_post(struct mailbox *mailbox, struct task *task);
/* Calls `finish` once the loop has dealt with what it has in hand. */
void mailbox_defer(struct mailbox *mailbox, struct task *task, task_fn *finish);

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

/* Starts from {0}. With one thread, tasks run and finish in order. Stop it even after a failure. */
bool pool_start(struct pool *pool, struct mailbox *mailbox, const char *name, unsigned threads,
                int niceness, struct error *error);
void pool_run(struct pool *pool, struct task *task, task_fn *run, task_fn *finish);
/* Joins the threads. Accepts a pool that was never started. */
void pool_stop(struct pool *pool);
