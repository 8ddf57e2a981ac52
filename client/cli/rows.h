/* Streams results into a file or stdout, as the options say. */
#pragma once

#include "client/cli/session.h"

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
