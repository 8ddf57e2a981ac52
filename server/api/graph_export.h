/* The method graph.export: returns a page of a graph's vertices or edges. An edge names its ends by
 * their internal vertex numbers, and the client maps those to ids. So each page is a sequential
 * read, and the server keeps no state between pages, however large the graph. */
#pragma once

#include "server/net/call.h"

/* The values of `part`; ends with NULL. */
extern const char *const graph_export_part_names[];

method_fn graph_export_read;
