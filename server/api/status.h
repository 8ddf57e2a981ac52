/* The methods that describe the server itself. */
#pragma once

#include "server/net/call.h"
#include "server/server.h"

method_fn status_info;
method_fn status_stats;
method_fn status_algorithms;

/* Appends the reply to server.stats, as `viewer` may see it. */
void status_put_stats(struct text *out, const char *key, const struct server *server,
                      const struct tenant *viewer);
