/* Describes the protocol's records of jobs, graphs and the server in words. */
#pragma once

#include <cjson/cJSON.h>
#include <stdio.h>

#include "base/text.h"

/* Appends "bfs --source 1". */
void report_request(struct text *out, const cJSON *record);
/* Appends "done", "queued, waiting for memory" or "running, step 12". */
void report_state(struct text *out, const cJSON *record);
/* How long the job ran, or has run; negative if it has not started. */
double report_seconds(const cJSON *record);

/* Prints a line that says what was asked and how it went, then the summary if there is one. `named`
 * adds the job's id and graph. */
void report_job(FILE *stream, const cJSON *record, bool named);
/* Prints one line on stdout for the reply to a dry run of job.submit. */
void report_forecast(const cJSON *forecast);
/* Prints how a finished import read its input. `name` is what to call the graph. */
void report_import(FILE *stream, const char *name, const cJSON *record);
/* Prints the lines that describe a graph.info object, indented. */
void report_graph(FILE *stream, const cJSON *info);
/* Prints a line with a few vertex ids from a graph.info object. */
void report_sample(FILE *stream, const cJSON *info);
/* Appends a sentence on the reads that sharing and the buffer saved, from server.stats. */
void report_sharing(struct text *out, const cJSON *stats);
