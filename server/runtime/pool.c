#include "server/runtime/pool.h"

#include <sys/resource.h>
#include <unistd.h>

#include "base/thread.h"

static struct pool_work *take_first(struct list *tasks)
{
    struct pool_work *work = CONTAINER_OF(tasks->next, struct pool_work, link);
    list_remove(&work->link);
    return work;
}

static void deliver(uv_async_t *async)
{
    struct mailbox *mailbox = CONTAINER_OF(async, struct mailbox, async);
    /* Work that arrives from here on waits for the loop's next iteration, so that sockets are
     * served in between. */
    struct list tasks;
    pthread_mutex_lock(&mailbox->lock);
    list_insert(&mailbox->arrived, &tasks);
    list_remove(&mailbox->arrived);
    pthread_mutex_unlock(&mailbox->lock);

    while (!list_empty(&tasks)) {
        struct pool_work *work = take_first(&tasks);
        mailbox->expected--;
        work->finish(work);
    }
    if (mailbox->expected == 0 && mailbox->emptied) {
        mailbox->emptied(mailbox);
    }
}

bool mailbox_open(struct mailbox *mailbox, uv_loop_t *loop, struct error *error)
{
    *mailbox = (struct mailbox){.lock = PTHREAD_MUTEX_INITIALIZER};
    list_init(&mailbox->arrived);
    int code = uv_async_init(loop, &mailbox->async, deliver);
    return code == 0 || error_system(error, -code, "cannot start the event loop");
}

void mailbox_expect(struct mailbox *mailbox, struct pool_work *work, pool_work_fn *finish)
{
    work->finish = finish;
    mailbox->expected++;
}

void mailbox_withdraw(struct mailbox *mailbox)
{
    mailbox->expected--;
}

void mailbox_post(struct mailbox *mailbox, struct pool_work *work)
{
    /* Signalling under the lock keeps the loop from closing the handle first. */
    pthread_mutex_lock(&mailbox->lock);
    list_insert(&mailbox->arrived, &work->link);
    uv_async_send(&mailbox->async);
    pthread_mutex_unlock(&mailbox->lock);
}

void mailbox_defer(struct mailbox *mailbox, struct pool_work *work, pool_work_fn *finish)
{
    mailbox_expect(mailbox, work, finish);
    mailbox_post(mailbox, work);
}

static struct pool_work *await_work(struct pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    while (list_empty(&pool->queue) && !pool->stopping) {
        pthread_cond_wait(&pool->wake, &pool->lock);
    }
    struct pool_work *work = list_empty(&pool->queue) ? NULL : take_first(&pool->queue);
    pthread_mutex_unlock(&pool->lock);
    return work;
}

static void *serve(void *argument)
{
    struct pool *pool = argument;
    pthread_setname_np(pthread_self(), pool->name);
    if (pool->niceness) {
        id_t self = (id_t)gettid();
        setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + pool->niceness);
    }
    for (struct pool_work *work; (work = await_work(pool));) {
        work->run(work);
        mailbox_post(pool->mailbox, work);
    }
    return NULL;
}

bool pool_start(struct pool *pool, struct mailbox *mailbox, const char *name, unsigned threads,
                int niceness, struct error *error)
{
    *pool = (struct pool){
        .mailbox = mailbox,
        .name = name,
        .niceness = niceness,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .wake = PTHREAD_COND_INITIALIZER,
    };
    list_init(&pool->queue);
    for (; pool->count < MIN(threads, POOL_MAX_THREADS); pool->count++) {
        int code = thread_start(&pool->threads[pool->count], serve, pool);
        if (code != 0) {
            return error_system(error, code, "cannot start a thread");
        }
    }
    return true;
}

void pool_run(struct pool *pool, struct pool_work *work, pool_work_fn *run, pool_work_fn *finish)
{
    work->run = run;
    mailbox_expect(pool->mailbox, work, finish);
    pthread_mutex_lock(&pool->lock);
    list_insert(&pool->queue, &work->link);
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_signal(&pool->wake);
}

void pool_stop(struct pool *pool)
{
    if (pool->count == 0) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->wake);
    while (pool->count) {
        pthread_join(pool->threads[--pool->count], NULL);
    }
}
