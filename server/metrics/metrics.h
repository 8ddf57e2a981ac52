/* What --metrics serves: /metrics for Prometheus, and /health. */
#pragma once

#include "base/error.h"

struct server;
struct metrics;

/* Each does nothing without --metrics. */

/* Sets `server->metrics`. May block, so it comes before the loop runs. Close it even after a
 * failure. */
bool metrics_open(struct server *server, struct error *error);
/* Has the data folders' free space measured. Call it every second. */
void metrics_tick(struct server *server);
/* Once the loop has stopped. */
void metrics_close(struct server *server);
/* HOST:PORT, or NULL. */
const char *metrics_address(const struct server *server);
