#include "server/state/catalogue.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "base/space.h"

/* A group of reads ends when it reaches any of these limits. The bytes are limited because what the
 * reads load is not charged to a budget until the group finishes. */
#define GROUP_READS 256
#define GROUP_SECONDS 0.005
#define GROUP_BYTES (256 * KIB)

static struct query_queue *queue_of(struct pool_work *work)
{
    return CONTAINER_OF(work, struct query_queue, work);
}

static struct query *query_at(struct list *link)
{
    return CONTAINER_OF(link, struct query, link);
}

/* Deletes the file `reserve` to free disk space. Returns whether it existed. */
static bool release_reserve(const struct catalogue *catalogue)
{
    /* Some file systems free the blocks of a deleted file only when they next commit. */
    bool released = unlink(folder_reserve_path(catalogue->folder).text) == 0;
    if (released) {
        file_sync_folder(catalogue->folder->root, &(struct error){0});
        log_warning("the disk of %s is full, so the catalogue now uses its reserve; drop graphs or "
                    "delete jobs",
                    catalogue->folder->root);
    }
    return released;
}

static struct space measure_disk(struct catalogue *catalogue)
{
    struct space space = space_measure(catalogue->folder->lock);
    catalogue->disk_is_low = space.free <= space.floor;
    return space;
}

bool catalogue_restore_reserve(struct catalogue *catalogue)
{
    struct path path = folder_reserve_path(catalogue->folder);
    struct space space = measure_disk(catalogue);
    struct stat status;
    if (!space.reserve ||
        (stat(path.text, &status) == 0 && (uint64_t)status.st_size >= space.reserve)) {
        return true;
    }
    int fd = space.free >= space.least + space.reserve
                 ? file_open(path.text, O_WRONLY | O_CREAT, &(struct error){0})
                 : -1;
    if (fd < 0) {
        return false;
    }
    bool ok = posix_fallocate(fd, 0, (off_t)space.reserve) == 0;
    close(fd);
    return ok;
}

static bool try_transaction(struct database *database, transaction_fn *write, void *context,
                            struct error *error)
{
    if (database_rollback(database, error) && database_begin(database, error) &&
        write(database, context, error) && database_commit(database, error)) {
        return true;
    }
    database_rollback(database, &(struct error){0});
    return false;
}

bool catalogue_transact(struct catalogue *catalogue, transaction_fn *write, void *context,
                        struct error *error)
{
    struct database *database = catalogue->database;
    bool ok = try_transaction(database, write, context, error);
    if (!ok && error->kind == ERROR_IO && database_was_full(database)) {
        release_reserve(catalogue);
        database_checkpoint(database, &(struct error){0});
        ok = try_transaction(database, write, context, error);
    }
    measure_disk(catalogue);
    return ok;
}

static bool write_group(struct database *database, void *context, struct error *error)
{
    struct query_queue *queue = context;
    LIST_EACH (link, &queue->group) {
        if (!query_at(link)->run(query_at(link), database, error)) {
            return false;
        }
    }
    return true;
}

static void run_writes(struct pool_work *work)
{
    struct query_queue *queue = queue_of(work);
    queue->ok = catalogue_transact(queue->catalogue, write_group, queue, &queue->error);
}

/* A read that fails ends the group, so that the error belongs to that read alone. */
static void run_reads(struct pool_work *work)
{
    struct query_queue *queue = queue_of(work);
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
        struct catalogue_reader *reader =
            CONTAINER_OF(queue->waiting.next, struct catalogue_reader, link);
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

static void start_group(struct pool_work *work);

static void finish_group(struct pool_work *work)
{
    struct query_queue *queue = queue_of(work);
    bool reads = queue == &queue->catalogue->reads;
    if (reads) {
        put_back_reads(queue);
    }
    queue->catalogue->commits += !reads;
    if (!queue->ok) {
        log_error("%s", queue->error.message);
    }
    LIST_EACH (link, &queue->group) {
        bool ok = queue->ok || (reads && link != queue->last);
        list_remove(link);
        query_at(link)->finish(query_at(link), ok ? NULL : &queue->error);
    }
    start_group(work);
}

static void start_group(struct pool_work *work)
{
    struct query_queue *queue = queue_of(work);
    queue->busy = !list_empty(&queue->waiting);
    if (queue->busy && queue == &queue->catalogue->reads) {
        list_init(&queue->group);
        take_reads(queue);
        pool_run(&queue->catalogue->thread, work, run_reads, finish_group);
    } else if (queue->busy) {
        list_insert(&queue->waiting, &queue->group);
        list_remove(&queue->waiting);
        pool_run(&queue->catalogue->thread, work, run_writes, finish_group);
    }
}

static void wake(struct query_queue *queue)
{
    if (!queue->busy) {
        /* Deferring the start lets all the queries of this loop iteration share one group. */
        queue->busy = true;
        mailbox_defer(queue->catalogue->thread.mailbox, &queue->work, start_group);
    }
}

void catalogue_init_reader(struct catalogue_reader *reader)
{
    list_init(&reader->link);
    list_init(&reader->waiting);
}

void catalogue_read(struct catalogue *catalogue, struct catalogue_reader *reader,
                    struct query *query, query_run_fn *run, query_finish_fn *finish)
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

bool catalogue_open(struct catalogue *catalogue, const struct folder *folder,
                    struct mailbox *mailbox, struct error *error)
{
    catalogue->reads.catalogue = catalogue->writes.catalogue = catalogue;
    list_init(&catalogue->reads.waiting);
    list_init(&catalogue->writes.waiting);
    catalogue_init_reader(&catalogue->own);
    catalogue->folder = folder;
    struct path path = folder_catalogue_path(folder);
    catalogue->database = database_open(path.text, error);
    if (!catalogue->database && error->kind == ERROR_IO) {
        struct space space = measure_disk(catalogue);
        if (space.free <= space.least && release_reserve(catalogue)) {
            catalogue->database = database_open(path.text, error);
        }
    }
    return catalogue->database && pool_start(&catalogue->thread, mailbox, "catalogue", 1, 0, error);
}

void catalogue_close(struct catalogue *catalogue)
{
    pool_stop(&catalogue->thread);
    database_close(catalogue->database);
}
