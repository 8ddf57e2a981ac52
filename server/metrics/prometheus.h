/* The metrics in Prometheus's text format. Any thread. */
#pragma once

#include "server/metrics/metrics_snapshot.h"

#define PROMETHEUS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* What is known without the loop's help. `started` is a clock_wall(). */
void prometheus_put_process(struct text *out, bool healthy, double started);
void prometheus_put_snapshot(struct text *out, const struct metrics_snapshot *snapshot);
