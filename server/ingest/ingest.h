/* The driver of the jobs that write a version: imports, updates and compactions. Those of one graph
 * stand in line. The first waits for memory and a thread, writes a new folder, and enters that in
 * the catalogue in the same commit that marks the job done. Uploads are not synced to disk, so none
 * of them survives the server: it fails, and leaves nothing. */
#pragma once

#include "server/ingest/ingest_inputs.h"
#include "server/jobs/job.h"
#include "server/net/call.h"

/* A call on its way to a job. It is the first member of that call's state. */
struct ingest_request {
    struct call *call;
    struct list link; /* among its tenant's `submissions` */
    struct pool_work work;
    struct ingest_inputs inputs;
    struct error error; /* ERROR_NONE unless something has failed */
    uint64_t earlier;   /* the job that it repeats, or 0 */
};

/* Starts `inputs` from a call's params, if such a job can be. */
bool ingest_describe(struct ingests *ingests, const struct call *call, const cJSON *params,
                     enum ingest_purpose purpose, bool by_path, struct ingest_inputs *inputs,
                     struct error *error);
/* Takes over the files, and their bill or their place among the tenant's `path_imports`. It
 * finishes the call with the record of a new job, or that of the earlier job with the same key, or
 * with an error: the request's own, if it has one. */
void ingest_submit(struct ingest_request *request);
/* Whether a job that job_lookup_key has found, or not, still has that key. An import or update that
 * fails has changed nothing, so it gives up its key, and sending it again is a retry. */
bool ingest_holds_key(const struct job *job, const struct job_record *record);
/* Starts a compaction that nobody asked for, as a job of the administrator's. */
bool ingest_start_background(struct ingests *ingests, struct graph_entry *entry,
                             struct error *error);

/* Whether this driver runs the job. */
bool ingest_owns(const struct job_record *record);
/* Why such a job fails when the server stops. Returns false. */
bool ingest_interrupted_error(const struct job_record *record, struct error *error);
