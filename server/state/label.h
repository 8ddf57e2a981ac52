/* A label records the owner of a stored version or result, so that it can be adopted if the
 * catalogue loses its row. A label is one line of JSON with copies of the catalogue's rows, and a
 * line with its checksum. A version's label is the file `label` in its folder. A result's label is
 * stored in the result's file, after the result's rows.
 *
 * A version's folder gets the empty file `pending` before anything else. It gets its label after
 * the catalogue's commit, but before its job is reported done. So a folder with `pending` and no
 * label was never acknowledged, and only such a folder may be deleted as a leftover.
 *
 * Any thread. The functions that take a path block. */
#pragma once

#include "server/state/record.h"

#define LABEL_VERSION_BYTES 4096 /* a version's label is padded to this size, for billing */

struct version_label {
    struct graph_record graph;     /* its name is empty if the graph had been dropped */
    struct version_record version; /* without `info` */
    uint64_t duplicates;           /* the one figure of `info` that the manifest lacks */
};

/* `graph` may be NULL for a dropped graph. */
struct version_label label_of_version(const struct graph_record *graph,
                                      const struct version_record *version);

/* Whether `later` is the version that comes right after `earlier`, or its compacted copy. */
bool label_follows(const struct version_record *later, const struct version_record *earlier);

bool label_mark_pending(const char *folder, struct error *error);
/* Writes the label durably, unless the folder already has that label. Removes `pending` even if the
 * label cannot be written. A failure is only logged, since the next start tries again. */
void label_store(const char *folder, const struct version_label *label);
/* ERROR_NOT_FOUND if there is none. */
bool label_load(const char *folder, struct version_label *label, struct error *error);
/* Whether the folder is certainly one that no client was told of. */
bool label_is_leftover(const char *folder);
/* Call it before deleting a folder that was never committed, so that a crash midway cannot leave
 * something that looks like a complete graph. */
void label_abandon(const char *folder);

/* A result's label lists the jobs that share the file. Start from {0}, and free `text`. */
struct result_label {
    struct text text;
    const struct job_record *first; /* borrowed until the label is finished */
};

/* Roughly the bytes that a job adds to a label, once it has a summary of that length. */
uint64_t label_job_size(const struct job_record *job, uint64_t summary_length);
void label_add_job(struct result_label *label, const struct job_record *job);
bool label_finish_jobs(struct result_label *label, struct error *error);
/* Whether a record from a label lacks its summary, which was too long to be copied there. */
bool label_lacks_summary(const struct job_record *job);
/* Reads the record of job `number` from the result at `path`. The caller frees it. */
bool label_load_job(const char *path, uint64_t number, struct job_record *job, struct error *error);
