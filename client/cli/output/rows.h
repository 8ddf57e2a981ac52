/* Streams results into a file or stdout, as the options say. */
#pragma once

#include "client/cli/session/session.h"

enum rows_format {
    ROWS_CSV,
    ROWS_TSV,
    ROWS_JSONL,
    ROWS_PROTOCOL, /* one job.result object that holds every page */
};

/* Chooses the format and checks that the file can be written, before any slow work. */
bool rows_prepare(struct session *session, enum rows_format *format);

/* Writes the results of finished jobs on one graph side by side, a column for each. `requests` maps
 * each algorithm's name to its job.result parameters. The file is not touched until every job's
 * first page has arrived. */
bool rows_write(struct session *session, const cJSON *requests, enum rows_format format);
/* Writes the rows of finished jobs, one job after another. `request` has the parameters of
 * job.result, except for the job. `jobs` is an array of label objects that all have the same keys,
 * "job" among them. A job's labels, which are strings or nulls, start each of its rows. If there is
 * a key "algorithm", the last column is called "value". */
bool rows_write_stacked(struct session *session, const cJSON *request, const cJSON *jobs,
                        enum rows_format format);
