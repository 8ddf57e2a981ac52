/* The state of one ingest: an import, an update or a compaction. ingest_submit.c and
 * ingest_request.c create its job, ingest.c drives it on the loop thread, ingest_resources.c gives
 * it a thread and memory, and ingest_work.c does the blocking part on a pool thread. */
#pragma once

#include "server/ingest/ingest.h"
#include "server/state/label.h"

struct ingest {
    struct ingests *ingests;
    struct job *job;
    struct ingest_inputs inputs;
    struct graph_record name;
    struct tenant *owner;      /* of the graph, who pays for its disk */
    struct graph_entry *entry; /* retained; NULL in the dry run of an import */
    struct list link;          /* in entry->ingest_queue */
    bool background;           /* a compaction that the server started */

    struct version *source;     /* the version to change; retained once it is first in the queue */
    struct graph *source_graph; /* the open graph of `source` */
    bool owns_source_graph;
    bool open_later; /* memory was too short to open `source` */

    bool waiting; /* for its turn or for `retry`; no pool work or query is under way */
    bool lacks_thread;
    bool small;        /* this try is that of a small update; see ingest_resources.c */
    bool proved_large; /* a small try exceeded its limits */
    bool may_rewrite;
    struct alarm retry;
    unsigned idle_tries;            /* failed tries in a row for memory, on an idle server */
    struct import_options importer; /* `memory` is what it has reserved, or waits for */
    uint64_t failed_memory;         /* the memory of a try that needed more, or 0 */
    uint64_t ceiling;               /* the most memory that this try could have had */
    struct import_control control;
    struct pool_work work;
    struct query query;

    bool ok;
    bool consumed;    /* its files are gone */
    bool needs_retry; /* the try needed more memory or higher limits; its files are kept */
    bool wrote;       /* it wrote a folder that is meant to stay */
    bool due;         /* the new version is due for compaction */
    bool in_doubt;    /* its commit failed, but the next start might still find it */
    struct error error;
    struct version_record record; /* its `info` stays in the member below until the commit */
    struct text info;
    struct text summary;
    struct warnings warnings; /* until they go into the job's record */
    struct graph *graph;      /* the new version, if there was room to open it */
    struct version *made;
    struct version_label label;
    struct job_record done; /* the job's row, borrowing its strings */
};

/* Creates and admits the job, without looking for an earlier job with the same key. After a failure
 * the caller still owns the call and the files. `inputs` may lie in the call's state. */
bool ingest_start(struct call *call, struct ingest_inputs *inputs, struct error *error);
/* Whether the version that an update would change is the one that it expects, if it expects one. */
bool ingest_check_version(const struct ingest_inputs *inputs, const struct graph_entry *entry,
                          struct error *error);

/* Takes over an ingest whose job exists, and starts it when it is first in its graph's queue. */
void ingest_drive(struct ingest *ingest);

/* Sets `small`, and returns whether a thread of that kind is free for it. */
bool ingest_choose_thread(struct ingest *ingest);
/* Tries to reserve memory. Sets `importer.memory` to the amount reserved or, on false, to the least
 * amount that the ingest needs. */
bool ingest_reserve_memory(struct ingest *ingest);
/* Sets the limits of this try, and gives the pool to run it on. */
struct pool *ingest_take_thread(struct ingest *ingest);
void ingest_return_thread(struct ingest *ingest);

/* Runs one try on a pool thread. It releases the reserved memory, and fills in the members from
 * `ok` to `graph`. */
void ingest_work(struct pool_work *work);
