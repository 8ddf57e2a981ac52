/* Checks stored graphs more closely than reading does. Any thread. */
#pragma once

#include <stdatomic.h>

#include "storage/format/format.h"
#include "storage/graph/graph.h"

/* Whether a list page, whatever its bytes, decodes within its bounds to rising neighbours below
 * `vertices`. The checksum is not looked at. `page` is aligned. */
bool verify_page(const struct list_page *page, uint64_t vertices);

/* Opens the graph anew, as graph_open does, and reads every page of every file. It blocks, and
 * holds under 1 MiB more. The first fault is
 * ERROR_CORRUPT and names its file. Setting `*cancel` ends it with ERROR_CONFLICT. */
bool verify_graph(const char *folder, struct budget *budget, const _Atomic bool *cancel,
                  struct error *error);
