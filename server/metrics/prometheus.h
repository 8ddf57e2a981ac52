/* The metrics in Prometheus's text format. Any thread. */
#pragma once

#include "server/metrics/metrics_snapshot.h"

#define PROMETHEUS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Appends the metrics that need no snapshot from the loop. `started` is a clock_wall() time. */
void prometheus_put_process(struct text *out, bool healthy, double started);
void prometheus_put_snapshot(struct text *out, const struct metrics_snapshot *snapshot);
