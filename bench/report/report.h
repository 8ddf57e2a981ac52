/* Writes summarised results as a table, as JSON or as a web page. Each function appends to `out`;
 * the caller checks out->failed. */
#pragma once

#include "bench/results.h"

void report_table(struct text *out, const struct results *results);
void report_json(struct text *out, const struct results *results);
/* The members of that object, for a report that adds to them. */
void report_json_members(struct text *out, const struct results *results);
/* For other reports: opens the object and puts `machine` in it. */
void report_json_begin(struct text *out);
/* Closes the object and writes it out, as output_write does. */
bool report_json_finish(struct text *out, const char *path, struct error *error);
/* Puts the member `graph`. */
void report_json_graph(struct text *out, const struct dataset *dataset);
/* One page with no script and no outside resource. */
void report_html(struct text *out, const struct results *results);
