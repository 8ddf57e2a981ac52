/* The methods that describe, drop, share, verify and compact graphs. */
#pragma once

#include "server/model/graphs.h"
#include "server/net/call.h"

method_fn graph_methods_list;
method_fn graph_methods_info;
method_fn graph_methods_versions;
method_fn graph_methods_drop;
method_fn graph_methods_share;
method_fn graph_methods_unshare;
method_fn graph_methods_verify;
method_fn graph_methods_compact;

/* Appends the reply to graph.info. `version` must be one of the versions that `entry` keeps. */
void graph_methods_put_info(struct text *out, const char *key, const struct graph_entry *entry,
                            const struct version *version, const struct tenant *viewer);
