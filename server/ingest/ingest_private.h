/* Shared by ingest_submit.c and ingest_request.c, which make such a job, ingest.c, which sees it
 * through, and ingest_work.c, its part on a thread of the pool. */
#pragma once

#include "server/ingest/ingest.h"
#include "server/state/label.h"

struct ingest {
    struct ingests *ingests;
    struct job *job;
    struct ingest_inputs inputs;
    struct graph_record name;
    struct tenant *owner;      /* of the graph, who pays for its disk */
    struct graph_entry *entry; /* which it uses; NULL in the dry run of an import */
    struct list link;          /* in that one's line */
    bool background;           /* nobody asked for it */

    struct version *source;     /* what it changes, which it uses once it is first in line */
    struct graph *source_graph; /* that one, open */
    bool owns_source_graph;
    bool open_later; /* there was no room to open it */

    bool waiting; /* for its turn or for `retry`, with no work item or query under way */
    bool lacks_thread;
    bool small;        /* this try is that of a small update; see ingest_resources.c */
    bool proved_large; /* such a try met its limits */
    bool may_rewrite;
    struct alarm retry;
    unsigned idle_tries;            /* in a row, while nothing else was at work */
    struct import_options importer; /* `memory` is what it has reserved, or waits for */
    uint64_t outgrown;              /* the memory of a try that needed more, or 0 */
    uint64_t ceiling;               /* the most that it could have had for this try */
    struct import_control control;
    struct pool_work work;
    struct query query;

    bool ok;
    bool consumed;   /* its files are gone */
    bool wants_more; /* memory or time, so its files are kept for another try */
    bool wrote;      /* a folder that is meant to stay */
    bool due;        /* for compaction, that is */
    bool in_doubt;   /* its commit failed, and could not be erased */
    struct error error;
    struct version_record record; /* its `info` is still in the next */
    struct text info;
    struct text summary;
    struct warnings warnings; /* until they go into the job's record */
    struct graph *graph;      /* the new version, if there was room to open it */
    struct version *made;
    struct version_label label;
    struct job_record done; /* the job's row, borrowing its strings */
};

/* As ingest_submit, with no regard to earlier jobs. After a failure the call and the files are
 * still the caller's. `inputs` may lie in the call's state. */
bool ingest_start(struct call *call, struct ingest_inputs *inputs, struct error *error);
/* Whether the version that an update would change is the one that it expects, if it expects one. */
bool ingest_check_version(const struct ingest_inputs *inputs, const struct graph_entry *entry,
                          struct error *error);

/* Takes over an ingest that has its job, and has it begin in its turn. */
void ingest_drive(struct ingest *ingest);

/* Sets `small`, and returns whether a thread of that kind is free for it. */
bool ingest_choose_thread(struct ingest *ingest);
/* Sets `importer.memory` to what it has reserved, or else to the least that it waits for. */
bool ingest_reserve_memory(struct ingest *ingest);
/* Sets the limits of this try, and gives the pool to run it on. */
struct pool *ingest_take_thread(struct ingest *ingest);
void ingest_return_thread(struct ingest *ingest);

/* The work item. It gives back the reserved memory, and fills in all from `ok` to `graph`. */
void ingest_work(struct pool_work *work);
