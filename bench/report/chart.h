/* Charts of summarised results. Each function appends one complete SVG image. */
#pragma once

#include "bench/results.h"

/* A bar for each series or, if there is a sweep, a line. For makespan, bytes read or peak memory.
 */
void chart_metric(struct text *out, const struct results *results, enum metric metric);
/* When each job waited and ran, in the typical run. */
void chart_timeline(struct text *out, const struct results *results, size_t point, size_t series);
/* How many jobs were done by when, for every series. */
void chart_progress(struct text *out, const struct results *results, size_t point);
