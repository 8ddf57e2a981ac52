/* Imports or updates a graph as the options say, by upload or from a path on the server. */
#pragma once

#include "client/cli/session/session.h"

/* Imports `count` operands, starting at `first`. Returns the record of the finished import, which
 * the caller frees, or NULL. */
cJSON *import_files(struct session *session, const char *graph, int first, int count);
/* Like import_files, but updates the graph from --add, --remove and --remove-vertices. */
cJSON *import_changes(struct session *session, const char *graph);
