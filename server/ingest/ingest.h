/* The driver (see jobs/job.h) of ingests, the jobs that write a version of a graph: imports,
 * updates and compactions. The ingests of one graph run one at a time, in order. The first in the
 * queue waits for memory and a thread, writes a new folder, and adds it to the catalogue in the
 * same commit that marks the job done. Uploads are not synced to disk, so an ingest does not
 * survive a restart: it fails, and leaves nothing behind. Loop thread only. */
#pragma once

#include "server/ingest/ingest_inputs.h"
#include "server/jobs/job.h"
#include "server/net/call.h"

/* A request that is not yet a job. It must be the first member of its call's state. */
struct ingest_request {
    struct call *call;
    struct list link; /* among its tenant's `submissions` */
    struct pool_work work;
    struct ingest_inputs inputs;
    struct error error; /* ERROR_NONE unless something has failed */
    uint64_t earlier;   /* the job that it repeats, or 0 */
};

/* Initialises `inputs` from a call's params, and checks that such a job is allowed. */
bool ingest_parse_request(struct ingests *ingests, const struct call *call, const cJSON *params,
                          enum ingest_purpose purpose, bool by_path, struct ingest_inputs *inputs,
                          struct error *error);
/* Takes over the request's files, with their charge to the disk quota or their count in the
 * tenant's `path_imports`. It finishes the call with the record of a new job, or that of the
 * earlier job with the same key, or with an error. If `request->error` is set, the call fails with
 * that. */
void ingest_submit(struct ingest_request *request);
/* Whether the job that job_lookup_key found still holds its key; false if it found none. A failed
 * import or update has changed nothing, so it gives up its key, and the same request can be sent
 * again as a retry. */
bool ingest_holds_key(const struct job *job, const struct job_record *record);
/* Starts a background compaction, as a job of the administrator. */
bool ingest_start_background(struct ingests *ingests, struct graph_entry *entry,
                             struct error *error);

/* Whether this driver runs the job. */
bool ingest_owns(const struct job_record *record);
/* Sets the error of an ingest that a stop of the server interrupted. Returns false. */
bool ingest_interrupted_error(const struct job_record *record, struct error *error);
