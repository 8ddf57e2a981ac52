/* The method graph.export: a page of a graph's vertices or edges. Edges name their ends by stored
 * number, and the client joins them to the ids. So a page is a sequential read, and the server
 * holds nothing between two of them, however large the graph. */
#pragma once

#include "server/net/call.h"

/* The values of `part`; ends with NULL. */
extern const char *const graph_export_part_names[];

method_fn graph_export_read;
