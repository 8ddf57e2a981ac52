/* Importing and updating as the options say, by upload or by path. */
#pragma once

#include "client/cli/session/session.h"

/* The files are `count` operands from `first` on. Returns the record of an import that is done, or
 * NULL. */
cJSON *import_files(struct session *session, const char *graph, int first, int count);
/* The same for an update, from --add, --remove and --remove-vertices. */
cJSON *import_changes(struct session *session, const char *graph);
