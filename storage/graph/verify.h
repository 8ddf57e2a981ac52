/* Checks stored graphs more thoroughly than normal reads do. Any thread may call. */
#pragma once

#include <stdatomic.h>

#include "storage/format/format.h"
#include "storage/graph/graph.h"

/* Whether a list page, which may hold any bytes, decodes within its bounds to ascending neighbours
 * below `vertices`. The checksum is not checked. `page` must be aligned. */
bool verify_page(const struct list_page *page, uint64_t vertices);

/* Opens the graph with graph_open_afresh and reads every page of every file. It blocks, and needs
 * less than 1 MiB beyond the open graph. The first fault is reported as ERROR_CORRUPT and names its
 * file. Setting `*cancel` ends the check with ERROR_CONFLICT. */
bool verify_graph(const char *folder, struct budget *budget, const _Atomic bool *cancel,
                  struct error *error);
