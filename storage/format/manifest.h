/* Reads and writes the manifest, the file that describes a graph. A folder is a graph only once it
 * has a manifest. Any thread may call, and the calls block. */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "storage/format/format.h"

/* Refuses a newer format with ERROR_INVALID, and impossible values with ERROR_CORRUPT. */
bool manifest_read(const char *folder, struct manifest *manifest, struct error *error);
/* Replaces the manifest atomically and durably. */
bool manifest_write(const char *folder, const struct manifest *manifest, struct error *error);

/* Finds the folder that holds the partitions of the version in `folder`: its base's folder, or
 * `folder` itself if it has no base. */
bool manifest_locate_base(const struct manifest *manifest, const char *folder, char path[PATH_MAX],
                          struct error *error);
struct graph_facts manifest_facts(const struct manifest *manifest);
