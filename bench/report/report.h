/* Digested results, written out. Each function appends to `out`; the caller checks out->failed. */
#pragma once

#include "bench/results.h"

void report_table(struct text *out, const struct results *results);
void report_json(struct text *out, const struct results *results);
/* One page with no script and no outside resource. */
void report_html(struct text *out, const struct results *results);
