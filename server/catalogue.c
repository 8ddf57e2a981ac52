#include "server/catalogue.h"

#include "base/log.h"

static void run_group(struct task *task)
{
    struct query_queue *queue = CONTAINER_OF(task, struct query_queue, task);
    struct database *database = queue->catalogue->database;
    bool writes = queue == &queue->catalogue->writes;
    queue->ok = database_rollback(database, &queue->error) &&
                (!writes || database_begin(database, &queue->error));
    LIST_EACH (link, &queue->group) {
        struct query *query = CONTAINER_OF(link, struct query, link);
        queue->ok = queue->ok && query->run(query, database, &queue->error);
    }
    if (writes && !(queue->ok && database_commit(database, &queue->error))) {
        queue->ok = false;
        database_rollback(database, &(struct error){0});
    }
}

static void start_group(struct task *task);

static void finish_group(struct task *task)
{
    struct query_queue *queue = CONTAINER_OF(task, struct query_queue, task);
    if (!queue->ok) {
        log_error("%s", queue->error.message);
    }
    LIST_EACH (link, &queue->group) {
        struct query *query = CONTAINER_OF(link, struct query, link);
        list_remove(link);
        query->finish(query, queue->ok ? NULL : &queue->error);
    }
    start_group(task);
}

static void start_group(struct task *task)
{
    struct query_queue *queue = CONTAINER_OF(task, struct query_queue, task);
    queue->busy = !list_empty(&queue->waiting);
    if (queue->busy) {
        list_insert(&queue->waiting, &queue->group);
        list_remove(&queue->waiting);
        pool_run(&queue->catalogue->thread, task, run_group, finish_group);
    }
}

static void enqueue(struct query_queue *queue, struct query *query, query_run_fn *run,
                    query_finish_fn *finish)
{
    query->run = run;
    query->finish = finish;
    list_insert(&queue->waiting, &query->link);
    if (!queue->busy) {
        /* Starting a turn later lets all that this turn brings share the group. */
        queue->busy = true;
        mailbox_defer(queue->catalogue->thread.mailbox, &queue->task, start_group);
    }
}

void catalogue_read(struct catalogue *catalogue, struct query *query, query_run_fn *run,
                    query_finish_fn *finish)
{
    enqueue(&catalogue->reads, query, run, finish);
}

void catalogue_write(struct catalogue *catalogue, struct query *query, query_run_fn *run,
                     query_finish_fn *finish)
{
    enqueue(&catalogue->writes, query, run, finish);
}

bool catalogue_open(struct catalogue *catalogue, const char *path, struct mailbox *mailbox,
                    struct error *error)
{
    catalogue->reads.catalogue = catalogue->writes.catalogue = catalogue;
    list_init(&catalogue->reads.waiting);
    list_init(&catalogue->writes.waiting);
    catalogue->database = database_open(path, error);
    return catalogue->database && pool_start(&catalogue->thread, mailbox, "catalogue", 1, 0, error);
}

void catalogue_close(struct catalogue *catalogue)
{
    pool_stop(&catalogue->thread);
    database_close(catalogue->database);
}
