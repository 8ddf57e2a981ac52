/* Digested results, written out. Each function appends to `out`; the caller checks out->failed. */
#pragma once

#include "bench/results.h"

void report_table(struct text *out, const struct results *results);
void report_json(struct text *out, const struct results *results);
/* Its members `machine` and `graph`, for other reports. */
void report_json_machine(struct text *out);
void report_json_graph(struct text *out, const struct dataset *dataset);
/* One page with no script and no outside resource. */
void report_html(struct text *out, const struct results *results);
