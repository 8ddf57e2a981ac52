/* The protocol's records of jobs, graphs and the server, put into words. */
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

/* A line that says what was asked and how it went, then the summary if there is one. `named` adds
 * the job's id and graph. */
void report_job(FILE *stream, const cJSON *record, bool named);
/* One line on stdout for the reply to a dry run of job.submit. */
void report_forecast(const cJSON *forecast);
/* What a finished import understood. `name` is what to call the graph. */
void report_import(FILE *stream, const char *name, const cJSON *record);
/* The lines that describe a graph.info object, indented. */
void report_graph(FILE *stream, const cJSON *info);
/* A line of a few of its vertex ids. */
void report_sample(FILE *stream, const cJSON *info);
/* Appends a sentence on the reading that was saved, from server.stats. */
void report_sharing(struct text *out, const cJSON *stats);
