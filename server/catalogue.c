#include "server/catalogue.h"

#include "base/clock.h"
#include "base/log.h"

/* A group of reads ends at the first of these. What it loads is not charged until it finishes. */
#define GROUP_READS 256
#define GROUP_SECONDS 0.005
#define GROUP_BYTES (256 * KIB)

static struct query_queue *queue_of(struct task *task)
{
    return CONTAINER_OF(task, struct query_queue, task);
}

static struct query *query_at(struct list *link)
{
    return CONTAINER_OF(link, struct query, link);
}

static void run_writes(struct task *task)
{
    struct query_queue *queue = queue_of(task);
    struct database *database = queue->catalogue->database;
    queue->ok =
        database_rollback(database, &queue->error) && database_begin(database, &queue->error);
    LIST_EACH (link, &queue->group) {
        queue->ok = queue->ok && query_at(link)->run(query_at(link), database, &queue->error);
    }
    if (!(queue->ok && database_commit(database, &queue->error))) {
        queue->ok = false;
        database_rollback(database, &(struct error){0});
    }
}

/* A read that fails ends the group, so that the error is its alone. */
static void run_reads(struct task *task)
{
    struct query_queue *queue = queue_of(task);
    struct database *database = queue->catalogue->database;
    double deadline = clock_now() + GROUP_SECONDS;
    size_t loaded = 0;
    LIST_EACH (link, &queue->group) {
        struct query *query = query_at(link);
        queue->last = link;
        queue->ok = database_rollback(database, &queue->error) &&
                    query->run(query, database, &queue->error);
        loaded += query->loaded;
        if (!queue->ok || loaded >= GROUP_BYTES || clock_now() > deadline) {
            break;
        }
    }
}

static void take_reads(struct query_queue *queue)
{
    for (int i = 0; i < GROUP_READS && !list_empty(&queue->waiting); i++) {
        struct reader *reader = CONTAINER_OF(queue->waiting.next, struct reader, link);
        struct list *first = reader->waiting.next;
        list_remove(first);
        list_insert(&queue->group, first);
        list_remove(&reader->link);
        if (!list_empty(&reader->waiting)) {
            list_insert(&queue->waiting, &reader->link);
        }
    }
}

/* The reads that did not run go first next time, in the same order. */
static void put_back_reads(struct query_queue *queue)
{
    while (queue->group.previous != queue->last) {
        struct query *query = query_at(queue->group.previous);
        list_remove(&query->link);
        list_insert(query->reader->waiting.next, &query->link);
        list_remove(&query->reader->link);
        list_insert(queue->waiting.next, &query->reader->link);
    }
}

static void start_group(struct task *task);

static void finish_group(struct task *task)
{
    struct query_queue *queue = queue_of(task);
    bool reads = queue == &queue->catalogue->reads;
    if (reads) {
        put_back_reads(queue);
    }
    if (!queue->ok) {
        log_error("%s", queue->error.message);
    }
    LIST_EACH (link, &queue->group) {
        bool ok = queue->ok || (reads && link != queue->last);
        list_remove(link);
        query_at(link)->finish(query_at(link), ok ? NULL : &queue->error);
    }
    start_group(task);
}

static void start_group(struct task *task)
{
    struct query_queue *queue = queue_of(task);
    queue->busy = !list_empty(&queue->waiting);
    if (queue->busy && queue == &queue->catalogue->reads) {
        list_init(&queue->group);
        take_reads(queue);
        pool_run(&queue->catalogue->thread, task, run_reads, finish_group);
    } else if (queue->busy) {
        list_insert(&queue->waiting, &queue->group);
        list_remove(&queue->waiting);
        pool_run(&queue->catalogue->thread, task, run_writes, finish_group);
    }
}

static void wake(struct query_queue *queue)
{
    if (!queue->busy) {
        /* Starting a turn later lets all that this turn brings share the group. */
        queue->busy = true;
        mailbox_defer(queue->catalogue->thread.mailbox, &queue->task, start_group);
    }
}

void catalogue_init_reader(struct reader *reader)
{
    list_init(&reader->link);
    list_init(&reader->waiting);
}

void catalogue_read(struct catalogue *catalogue, struct reader *reader, struct query *query,
                    query_run_fn *run, query_finish_fn *finish)
{
    *query = (struct query){.reader = reader, .run = run, .finish = finish};
    list_insert(&reader->waiting, &query->link);
    if (list_empty(&reader->link)) {
        list_insert(&catalogue->reads.waiting, &reader->link);
    }
    wake(&catalogue->reads);
}

void catalogue_write(struct catalogue *catalogue, struct query *query, query_run_fn *run,
                     query_finish_fn *finish)
{
    *query = (struct query){.run = run, .finish = finish};
    list_insert(&catalogue->writes.waiting, &query->link);
    wake(&catalogue->writes);
}

static bool write_nothing(struct query *query, struct database *database, struct error *error)
{
    (void)query;
    (void)database;
    (void)error;
    return true;
}

void catalogue_await_writes(struct catalogue *catalogue, struct query *query,
                            query_finish_fn *finish)
{
    catalogue_write(catalogue, query, write_nothing, finish);
}

bool catalogue_open(struct catalogue *catalogue, const char *path, struct mailbox *mailbox,
                    struct error *error)
{
    catalogue->reads.catalogue = catalogue->writes.catalogue = catalogue;
    list_init(&catalogue->reads.waiting);
    list_init(&catalogue->writes.waiting);
    catalogue_init_reader(&catalogue->own);
    catalogue->database = database_open(path, error);
    return catalogue->database && pool_start(&catalogue->thread, mailbox, "catalogue", 1, 0, error);
}

void catalogue_close(struct catalogue *catalogue)
{
    pool_stop(&catalogue->thread);
    database_close(catalogue->database);
}
