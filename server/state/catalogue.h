/* The catalogue is the SQLite database of tenants, graphs, versions and jobs. This is the loop
 * thread's interface to it: queries run on the catalogue's own thread, and finish on the loop.
 *
 * Queries run in groups. Writes that are queued while a commit is under way form one group, and
 * share the next commit. Reads run in short groups, taken from each reader in turn, with the writes
 * in between.
 *
 * Writes keep their order, and so do one reader's reads, but a read may overtake a write. Queries
 * finish in the order in which they ran, so a write that a read did not see has not finished when
 * that read does.
 *
 * Even a deletion needs disk space for its commit. So the file `reserve` holds some space, and is
 * deleted when a commit finds the disk full. */
#pragma once

#include "server/runtime/pool.h"
#include "server/state/database.h"
#include "server/state/folder.h"

struct query;
/* Runs on the catalogue's thread. For a write, it may be called again after a rollback. */
typedef bool query_run_fn(struct query *query, struct database *database, struct error *error);
/* On the loop thread; `error` is NULL on success. It may free or reuse the query. */
typedef void query_finish_fn(struct query *query, const struct error *error);

/* A queue of reads, such as one tenant's. Readers are served in turn. A reader must outlast its
 * reads. */
struct catalogue_reader {
    struct list link; /* while it has reads waiting */
    struct list waiting;
};

/* Embedded in its owner. */
struct query {
    struct list link;
    struct catalogue_reader *reader;
    size_t loaded; /* a read that may load much sets this to the bytes loaded */
    query_run_fn *run;
    query_finish_fn *finish;
};

struct query_queue {
    struct catalogue *catalogue;
    struct pool_work work;
    struct list waiting; /* the queued writes, or the readers that have reads queued */
    struct list group;   /* the queries that the catalogue's thread is running */
    struct list *last;   /* of a group of reads, the last that ran */
    bool busy;
    bool ok;
    struct error error;
};

struct catalogue {
    struct database *database; /* for direct use only before the first query */
    struct pool thread;
    struct query_queue reads;
    struct query_queue writes;
    struct catalogue_reader own; /* for reads that no tenant asked for */
    const struct folder *folder;
    uint64_t commits;         /* groups of writes that have finished, even by failing */
    _Atomic bool disk_is_low; /* as measured after the latest commit */
};

/* Starts from {0}. Close it even after a failure, once every query has finished. */
bool catalogue_open(struct catalogue *catalogue, const struct folder *folder,
                    struct mailbox *mailbox, struct error *error);
void catalogue_close(struct catalogue *catalogue);

/* These two are for the catalogue's thread, or before the first query. */

/* Commits what `write` writes, or has no effect. If the disk is full, it makes room and calls
 * `write` again. */
typedef bool transaction_fn(struct database *database, void *context, struct error *error);
bool catalogue_transact(struct catalogue *catalogue, transaction_fn *write, void *context,
                        struct error *error);
/* Creates the file `reserve` if it is missing and the disk has room. Returns whether it exists. */
bool catalogue_restore_reserve(struct catalogue *catalogue);

void catalogue_init_reader(struct catalogue_reader *reader);
void catalogue_read(struct catalogue *catalogue, struct catalogue_reader *reader,
                    struct query *query, query_run_fn *run, query_finish_fn *finish);
/* Queues an empty write, which finishes after all the writes that were queued before it. */
void catalogue_await_writes(struct catalogue *catalogue, struct query *query,
                            query_finish_fn *finish);
/* Queues a write. It finishes once it is durable, or has been rolled back with its whole group. */
void catalogue_write(struct catalogue *catalogue, struct query *query, query_run_fn *run,
                     query_finish_fn *finish);
