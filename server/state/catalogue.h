/* The database as the loop thread uses it: queries run on a thread of their own and report back.
 * Writes that are asked for while a commit is under way share the next one.
 *
 * Reads go in short groups, taken from each reader in turn, with the writes in between.
 *
 * Writes keep their order, and so do one reader's reads, but a read may overtake a write. Queries
 * finish in the order in which they ran, so a write that a read did not see has not finished when
 * that read does.
 *
 * Even a deletion needs room on the disk for its commit. So the file `reserve` takes up some, and
 * is deleted when a commit finds the disk full.
 */
#pragma once

#include "server/runtime/pool.h"
#include "server/state/database.h"
#include "server/state/folder.h"

struct query;
/* On the catalogue's thread. That of a write may be called again after a rollback. */
typedef bool query_run_fn(struct query *query, struct database *database, struct error *error);
/* On the loop thread; `error` is NULL on success. It may free or reuse the query. */
typedef void query_finish_fn(struct query *query, const struct error *error);

/* One of those who take turns at reading. It must outlast its reads. */
struct catalogue_reader {
    struct list link; /* while it has reads waiting */
    struct list waiting;
};

/* Embedded in its owner. */
struct query {
    struct list link;
    struct catalogue_reader *reader;
    size_t loaded; /* a read that may bring much into memory sets this to the bytes */
    query_run_fn *run;
    query_finish_fn *finish;
};

struct query_queue {
    struct catalogue *catalogue;
    struct pool_work work;
    struct list waiting; /* writes, or readers */
    struct list group;   /* with the thread */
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
    uint64_t commits;         /* groups of writes that have finished, well or not */
    _Atomic bool disk_is_low; /* after the latest of them */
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
/* Makes the reserve if it is missing and the disk has room. Returns whether it is there. */
bool catalogue_restore_reserve(struct catalogue *catalogue);

void catalogue_init_reader(struct catalogue_reader *reader);
void catalogue_read(struct catalogue *catalogue, struct catalogue_reader *reader,
                    struct query *query, query_run_fn *run, query_finish_fn *finish);
/* It writes nothing, and finishes after all the writes that were asked for before it. */
void catalogue_await_writes(struct catalogue *catalogue, struct query *query,
                            query_finish_fn *finish);
/* It finishes once it is on disk, or has been rolled back with the rest of its group. */
void catalogue_write(struct catalogue *catalogue, struct query *query, query_run_fn *run,
                     query_finish_fn *finish);
