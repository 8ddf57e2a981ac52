/* Parses the .properties file that describes a Graphalytics data set. Any thread. */
#pragma once

#include "base/error.h"
#include "base/util.h"

/* Only this much of the file needs to be read. */
#define PROPERTIES_BYTES (16 * KIB)

/* Looks for the line `graph.NAME.directed = true` or `false`, and modifies `text` while parsing it.
 * `*found` must start as false. */
bool properties_direction(char *text, const char *path, bool *found, bool *directed,
                          struct error *error);
