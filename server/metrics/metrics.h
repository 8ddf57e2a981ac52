/* The HTTP endpoints that --metrics turns on: /metrics for Prometheus, and /health. */
#pragma once

#include "base/error.h"

struct server;
struct metrics;

/* Without --metrics, these functions do nothing. */

/* Sets `server->metrics`. May block, so it comes before the loop runs. Close it even after a
 * failure. */
bool metrics_open(struct server *server, struct error *error);
/* Starts measuring the data folders' free space, on a pool. Call it every second. */
void metrics_tick(struct server *server);
/* Once the loop has stopped. */
void metrics_close(struct server *server);
/* HOST:PORT, or NULL. */
const char *metrics_address(const struct server *server);
