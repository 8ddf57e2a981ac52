/* Writes the JSON summaries of results and of graph versions, naming vertices by their users' ids.
 * Any thread; these functions block. */
#pragma once

#include "server/state/record.h"
#include "storage/graph/ids.h"
#include "storage/import/import.h"
#include "storage/result/memory_result.h"

/* "number" or "text". */
const char *summary_id_type(enum id_type type);

/* Starts from {0}. */
struct summary {
    struct text json;
    struct warnings warnings;
    bool cut; /* ids were left out because of the limit */
};

/* Writes a result's summary. A list of ids is cut after the last item that fits within `limit`
 * bytes. A few short members may follow beyond the limit. */
bool summary_write(struct summary *summary, const struct memory_result *result,
                   const struct ids *ids, uint64_t limit, struct error *error);
/* Leaves the summary empty and ready for reuse. */
void summary_free(struct summary *summary);

/* A version that has just been written. */
struct summary_subject {
    const struct graph_record *graph;
    const struct version_record *version;
    const struct import_report *report; /* its `format` is NULL unless it was imported */
    uint64_t base_bytes;
};

/* Writes the reply to graph.info into `info`, and the job's own summary into `summary`. */
bool summary_put_version(struct text *info, struct text *summary,
                         const struct summary_subject *subject, const struct ids *ids,
                         struct error *error);
/* Writes a dry run's summary: the job's summary without the members that only a stored graph
 * has. */
bool summary_put_dry_run(struct text *summary, const struct summary_subject *subject,
                         struct error *error);
/* Appends, to an open object, what the version's update did. It does not block. */
void summary_put_changes(struct text *out, const struct version_record *version);
