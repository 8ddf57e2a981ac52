/* Streams results into a file or stdout, as the options say. */
#pragma once

#include "client/cli/session/session.h"

enum rows_format {
    ROWS_CSV,
    ROWS_TSV,
    ROWS_JSONL,
    ROWS_PROTOCOL, /* one job.result object that holds every page */
};

/* Chooses the format and sees that the file can be written, before any slow work. */
bool rows_prepare(struct session *session, enum rows_format *format);

/* `requests` is an object of job.result parameters for finished jobs on one graph, a column each,
 * keyed by algorithm. The file is not touched until each has given its first page. */
bool rows_write(struct session *session, const cJSON *requests, enum rows_format format);
/* The rows of finished jobs, one job after another. `request` has the parameters of job.result but
 * the job. `jobs` is an array of objects with the same keys, "job" among them, whose strings or
 * nulls start that job's rows. With the key "algorithm", the last column is called "value". */
bool rows_write_stacked(struct session *session, const cJSON *request, const cJSON *jobs,
                        enum rows_format format);
